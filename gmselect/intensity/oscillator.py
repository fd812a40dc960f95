"""The exact recurrence of a damped oscillator under piecewise-linear input (Nigam and Jennings 1969).

The state is one complex number w, whose imaginary part is the pseudo-acceleration. Over a time τ within a
step, w becomes λ·w + p·a₀ + q·a₁. Cutting a step into parts therefore needs no smaller steps: each part's end
is a *probe* that reads the response straight from the state at the step's start.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Array, Indices
from hazard.errors import InputError

STEPS_PER_PERIOD = 10  # reproduces PEER's spectra
_MOST_PARTS = 5000


class Probes(NamedTuple):
    """A row for each part of a step, for each period. `first` holds each period's first row."""

    step: Array  # λ, p and q over a whole step: real and imaginary parts, six columns
    read: Array  # what Re w, Im w, a₀ and a₁ add to the response at the probe
    first: Indices


def checked_periods(periods: ArrayLike, damping: float) -> Array:
    values = np.atleast_1d(np.asarray(periods, dtype=float))
    if values.ndim != 1 or not np.all((values >= 0) & np.isfinite(values)):
        raise InputError("periods must be a list of seconds, none of them negative. Zero gives the PGA.")
    if not 0 <= damping < 1:
        raise InputError(f"damping is a fraction of critical, from 0 to under 1: 5 % is 0.05, not {damping:g}.")
    return values


def probes_for(dt: float, periods: Array, damping: float, steps_per_period: float) -> Probes:
    """For periods above zero."""
    if not steps_per_period >= 1:
        raise InputError(f"steps_per_period must be at least 1, not {steps_per_period:g}.")
    wanted = np.ceil(steps_per_period * dt / periods - 1e-9)
    if wanted.max() > _MOST_PARTS:
        raise InputError(f"a period of {periods.min():g} s is too short for a step of {dt:g} s. Use 0 for the PGA.")
    parts = np.maximum(wanted, 1).astype(np.int64)
    first = np.cumsum(parts) - parts
    owner = np.repeat(np.arange(len(periods)), parts)
    fraction = (np.arange(len(owner)) - first[owner] + 1) / parts[owner]

    angle = 2 * np.pi * dt / periods[owner]
    root = np.sqrt(1 - damping**2)
    z = angle * fraction * (-damping + 1j * root)
    gain = angle * fraction / root
    q = gain * fraction * (np.expm1(z) - z) / z**2
    p = gain * np.expm1(z) / z - q
    decay = np.exp(z)
    whole = (first + parts - 1)[owner]
    step = np.column_stack([part for c in (decay, p, q) for part in (c.real, c.imag)])[whole]
    return Probes(step, np.column_stack([decay.imag, decay.real, p.imag, q.imag]), first)
