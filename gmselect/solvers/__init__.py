"""The Solver protocol, the bundled models, and running them over suites."""

from gmselect.solvers.protocol import Excitation, Solver
from gmselect.solvers.sliding_block import SlidingBlock
from gmselect.solvers.stripes import Responses, analyse

__all__ = ["Excitation", "Responses", "SlidingBlock", "Solver", "analyse"]
