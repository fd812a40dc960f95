"""The solvers that a study file can name."""

import inspect
from collections.abc import Callable, Mapping

from gmselect.solvers.protocol import Solver
from gmselect.solvers.sliding_block import SlidingBlock
from hazard.errors import InputError, require_choice

SOLVERS: dict[str, Callable[..., Solver]] = {"sliding-block": SlidingBlock}


def build_solver(name: str, parameters: Mapping[str, float]) -> Solver:
    require_choice("the solver", name, SOLVERS)
    known = inspect.signature(SOLVERS[name]).parameters
    for key in parameters:
        require_choice("the parameter", key, known)
    for key, parameter in known.items():
        if key not in parameters and parameter.default is parameter.empty:
            raise InputError(f"{name} needs {key}. Add parameters = {{ {key} = ... }}.")
    return SOLVERS[name](**parameters)
