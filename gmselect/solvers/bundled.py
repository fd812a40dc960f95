"""The solvers that a study file can name."""

from collections.abc import Callable, Mapping

from gmselect.settings_files import called_with
from gmselect.solvers.protocol import Solver
from gmselect.solvers.sliding_block import SlidingBlock
from hazard.errors import require_choice

SOLVERS: dict[str, Callable[..., Solver]] = {"sliding-block": SlidingBlock}


def build_solver(name: str, parameters: Mapping[str, float]) -> Solver:
    require_choice("the solver", name, SOLVERS)
    return called_with(SOLVERS[name], parameters, name)
