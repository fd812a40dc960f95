"""What a structural model must offer, and what it is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from gmselect.records.record import Record, checked_series
from hazard.arrays import Array
from hazard.errors import require_choice
from hazard.units import G


@dataclass(frozen=True, eq=False)
class Excitation:
    """Base acceleration in m/s², every `dt` seconds."""

    horizontal: Array = field(repr=False)
    dt: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizontal", checked_series(self.horizontal, self.dt))

    @classmethod
    def from_record(cls, record: Record, direction: str = "normal") -> "Excitation":
        """`inverse` turns the record's polarity round."""
        require_choice("the direction", direction, ("normal", "inverse"))
        return cls(record.acc * (G if direction == "normal" else -G), record.dt)


class Solver(Protocol):
    """A model with its parameters set. `solve` may be called from several threads at once."""

    @property
    def parameters(self) -> Mapping[str, float]:
        """The values to record beside each result."""

    @property
    def responses(self) -> Mapping[str, str]:
        """The name and SI unit of each response. Larger must be worse."""

    def solve(self, excitation: Excitation) -> Mapping[str, float]: ...
