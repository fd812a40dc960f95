"""Newmark's (1965) rigid block, sliding downslope only."""

from collections.abc import Mapping
from dataclasses import dataclass

from numba import njit

from gmselect.solvers.protocol import Excitation
from hazard.arrays import Array
from hazard.errors import InputError, require_positive
from hazard.units import G


@dataclass(frozen=True)
class SlidingBlock:
    """The block slides once the base acceleration is above `ky`, in g.

    It is integrated by the trapezoid rule at the record's own step, as SLAMMER does (Jibson et al. 2013).
    `substeps` cuts each step into that many linear parts; 20 is converged.
    """

    ky: float
    substeps: int = 1

    def __post_init__(self) -> None:
        require_positive("the yield acceleration ky", self.ky)
        if not 1 <= self.substeps <= 1000 or self.substeps % 1:
            raise InputError(f"substeps must be a whole number from 1 to 1000, not {self.substeps:g}.")

    @property
    def parameters(self) -> Mapping[str, float]:
        return {"ky": self.ky, "substeps": self.substeps}

    @property
    def responses(self) -> Mapping[str, str]:
        return {"displacement": "m"}

    def solve(self, excitation: Excitation) -> Mapping[str, float]:
        return {"displacement": _slide(excitation.horizontal, float(excitation.dt), self.ky * G, int(self.substeps))}


@njit(cache=True, nogil=True)
def _slide(acc: Array, dt: float, yield_acc: float, substeps: int) -> float:
    step = dt / substeps
    relative = max(acc[0] - yield_acc, 0.0)
    speed = distance = 0.0
    for i in range(len(acc) - 1):
        if speed == 0 and relative == 0 and acc[i + 1] <= yield_acc:
            continue
        for part in range(1, substeps + 1):
            excess = acc[i] + (acc[i + 1] - acc[i]) * part / substeps - yield_acc
            if speed == 0:
                excess = max(excess, 0.0)
            after = max(speed + (relative + excess) * step / 2, 0.0)
            distance += (speed + after) * step / 2
            speed, relative = after, excess if after else 0.0
    # A block that is still moving when the record ends slides on to rest.
    return distance + speed**2 / (2 * yield_acc)
