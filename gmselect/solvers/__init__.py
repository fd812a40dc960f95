"""The Solver protocol, the bundled models, and adapters for outside ones."""

from gmselect.solvers.command import CommandSolver, command_solver, opensees_solver
from gmselect.solvers.embankment import EmbankmentDam, Shaking, Soil
from gmselect.solvers.function import FunctionSolver
from gmselect.solvers.gravity import GravityDam
from gmselect.solvers.oscillator import Oscillator
from gmselect.solvers.protocol import Collapse, Excitation, NotConverged, Solver
from gmselect.solvers.sliding_block import SlidingBlock
from gmselect.solvers.slope import Slope

__all__ = [
    "Collapse",
    "CommandSolver",
    "EmbankmentDam",
    "Excitation",
    "FunctionSolver",
    "GravityDam",
    "NotConverged",
    "Oscillator",
    "Shaking",
    "SlidingBlock",
    "Slope",
    "Soil",
    "Solver",
    "command_solver",
    "opensees_solver",
]
