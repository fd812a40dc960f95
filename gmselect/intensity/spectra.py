"""The response spectrum of one component."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from gmselect.intensity.oscillator import STEPS_PER_PERIOD, checked_periods, probes_for
from gmselect.records.record import Record, checked_series
from hazard.arrays import Array, freeze_fields
from hazard.display import Shown
from hazard.units import G

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LANES = 32


def response_spectrum(
    acc: ArrayLike, dt: float, periods: ArrayLike, damping: float = 0.05, *, steps_per_period: float = STEPS_PER_PERIOD
) -> Array:
    """Pseudo-acceleration at each period, in the unit of `acc`.

    The peak is sought `steps_per_period` times a cycle or more. The default agrees with PEER's flatfiles;
    100 comes within about 0.1 % of the peak between samples.
    """
    series = checked_series(acc, dt)
    periods = checked_periods(periods, damping)
    psa = np.full(len(periods), np.abs(series).max())
    if (flexible := periods > 0).any():
        probes = probes_for(dt, periods[flexible], damping, steps_per_period)
        rows = np.zeros((-(-len(probes.step) // _LANES) * _LANES, 10))
        rows[: len(probes.step)] = np.hstack([probes.step, probes.read])
        blocks = np.ascontiguousarray(rows.reshape(-1, _LANES, 10).transpose(0, 2, 1))
        psa[flexible] = np.maximum.reduceat(_peaks(series, blocks.reshape(len(blocks), -1)).ravel(), probes.first)
    return psa


@njit(inline="always")
def _advance(c: Array, j: int, re: float, im: float, a0: float, a1: float) -> tuple[float, float, float]:
    n = _LANES
    return (
        c[2 * n + j] * a0 + c[4 * n + j] * a1 + c[j] * re - c[n + j] * im,
        c[3 * n + j] * a0 + c[5 * n + j] * a1 + c[n + j] * re + c[j] * im,
        abs(c[8 * n + j] * a0 + c[9 * n + j] * a1 + c[6 * n + j] * re + c[7 * n + j] * im),
    )


@njit(cache=True, nogil=True, fastmath=True)
def _peaks(acc: Array, blocks: Array) -> Array:
    """Probes run _LANES at a time, for two steps. One buffer with fixed offsets lets the loop vectorise."""
    n = _LANES
    peaks = np.empty((len(blocks), n))
    c, last = np.empty(13 * n), len(acc) - 1
    for block in range(len(blocks)):
        for j in range(13 * n):
            c[j] = blocks[block, j] if j < 10 * n else 0.0
        for i in range(0, last, 2):
            a0, a1, a2, counts = acc[i], acc[i + 1], acc[min(i + 2, last)], 1.0 * (i + 2 <= last)
            for j in range(n):
                re, im, first = _advance(c, j, c[10 * n + j], c[11 * n + j], a0, a1)
                c[10 * n + j], c[11 * n + j], second = _advance(c, j, re, im, a1, a2)
                peak = first if first > counts * second else counts * second
                c[12 * n + j] = peak if peak > c[12 * n + j] else c[12 * n + j]
        for j in range(n):
            peaks[block, j] = c[12 * n + j]
    return peaks


@dataclass(frozen=True, eq=False)
class Spectrum(Shown):
    """Pseudo-acceleration `psa` in g, pseudo-velocity `psv` in cm/s and displacement `sd` in cm."""

    periods: Array
    psa: Array
    damping: float = 0.05

    def __post_init__(self) -> None:
        freeze_fields(self, "periods", "psa")

    @property
    def psv(self) -> Array:
        return self.psa * 100 * G * self.periods / (2 * np.pi)

    @property
    def sd(self) -> Array:
        return self.psv * self.periods / (2 * np.pi)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"period": self.periods, "psa": self.psa, "psv": self.psv, "sd": self.sd})

    def plot(self) -> "Figure":
        from gmselect.report.figures import spectrum_figure

        return spectrum_figure(self.to_frame(), self.damping)


def spectrum_of(
    record: Record, periods: ArrayLike, damping: float = 0.05, *, steps_per_period: float = STEPS_PER_PERIOD
) -> Spectrum:
    psa = response_spectrum(record.acc, record.dt, periods, damping, steps_per_period=steps_per_period)
    return Spectrum(checked_periods(periods, damping), psa, damping)
