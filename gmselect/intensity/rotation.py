"""Peaks of a horizontal pair over all directions: RotD50 and RotD100 (Boore 2010)."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from gmselect.intensity.oscillator import STEPS_PER_PERIOD, checked_periods, probes_for
from gmselect.records.record import checked_series
from hazard.arrays import Array
from hazard.errors import InputError

ANGLES = np.radians(np.arange(180))
_COS, _SIN = np.cos(ANGLES), np.sin(ANGLES)


def common_length(acc1: Array, acc2: Array) -> tuple[Array, Array]:
    """A pair is cut to its shorter component, as PEER does."""
    npts = min(len(acc1), len(acc2))
    return acc1[:npts], acc2[:npts]


def rotd(
    acc1: ArrayLike,
    acc2: ArrayLike,
    dt: float,
    periods: ArrayLike,
    percentile: float = 50,
    damping: float = 0.05,
    *,
    steps_per_period: float = STEPS_PER_PERIOD,
) -> Array:
    """The `percentile`, over 180 directions, of pseudo-acceleration at each period, in the unit of the input."""
    x, y = common_length(checked_series(acc1, dt), checked_series(acc2, dt))
    periods = checked_periods(periods, damping)
    if not 0 <= percentile <= 100:
        raise InputError(f"the percentile must be from 0 to 100, not {percentile:g}.")
    peaks = np.zeros((len(periods), len(ANGLES)))
    if (rigid := periods == 0).any():
        peaks[rigid] = directional_peaks(x, y)
    if not rigid.all():
        probes = probes_for(dt, periods[~rigid], damping, steps_per_period)
        owners = np.repeat(np.flatnonzero(~rigid), np.diff([*probes.first, len(probes.step)]))
        _oscillator_peaks(x, y, probes.step, probes.read, owners, _COS, _SIN, peaks)
    return np.percentile(peaks, percentile, axis=1)


def directional_peaks(x: Array, y: Array) -> Array:
    """The peak of |x·cos θ + y·sin θ| at each of ANGLES."""
    peaks = np.zeros(len(ANGLES))
    _raise_peaks(np.array(x), np.array(y), _COS, _SIN, peaks)
    return peaks


@njit(cache=True, nogil=True, fastmath=True)
def _raise_peaks(x: Array, y: Array, cos: Array, sin: Array, peaks: Array) -> None:
    """A sample inside a polygon of other samples and their mirror images cannot be a peak in any direction.

    The corners are the extremes of every few samples, in four directions that suit the motion's own shape.
    """
    far = _extreme(x, y, 0.0, 0.0)
    ux, uy = x[far], y[far]
    wide = _extreme(x, y, -uy, ux)
    long, across = ux * ux + uy * uy, abs(ux * y[wide] - uy * x[wide])
    corners = np.empty((5, 2))
    for k, (a, b) in enumerate(((1.0, 0.0), (across, long), (0.0, 1.0), (-across, long))):
        dx, dy = a * ux - b * uy, a * uy + b * ux
        i = _extreme(x, y, dx, dy)
        sign = -1.0 if dx * x[i] + dy * y[i] < 0 else 1.0
        corners[k, 0], corners[k, 1] = sign * x[i], sign * y[i]
        _raise_by(x[i], y[i], cos, sin, peaks)
    corners[4, 0], corners[4, 1] = -corners[0, 0], -corners[0, 1]
    outside = np.empty(len(x))
    for i in range(len(x)):
        outside[i] = x[i] * x[i] + y[i] * y[i] - long
    for k in range(4):
        ex, ey = corners[k + 1, 0] - corners[k, 0], corners[k + 1, 1] - corners[k, 1]
        reach = corners[k, 0] * ey - corners[k, 1] * ex
        for i in range(len(x)):
            beyond = abs(x[i] * ey - y[i] * ex) - reach
            outside[i] = beyond if beyond > outside[i] else outside[i]
    for i in range(len(x)):
        if outside[i] > 0:
            _raise_by(x[i], y[i], cos, sin, peaks)


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _raise_by(u: float, v: float, cos: Array, sin: Array, peaks: Array) -> None:
    for k in range(len(peaks)):
        value = abs(u * cos[k] + v * sin[k])
        peaks[k] = value if value > peaks[k] else peaks[k]


@njit(cache=True, nogil=True, fastmath=True)
def _extreme(x: Array, y: Array, dx: float, dy: float) -> int:
    """Of every ninth sample, the furthest along a direction, or with none from the origin."""
    best, most = 0, -1.0
    for i in range(0, len(x), 9):
        value = abs(dx * x[i] + dy * y[i]) if dx or dy else x[i] * x[i] + y[i] * y[i]
        if value > most:
            best, most = i, value
    return best


@njit(cache=True, nogil=True, fastmath=True)
def _oscillator_peaks(
    acc1: Array, acc2: Array, step: Array, read: Array, owners: Array, cos: Array, sin: Array, peaks: Array
) -> None:
    x, y = np.empty(len(acc1) - 1), np.empty(len(acc1) - 1)
    for row in range(len(owners)):
        lr, li, pr, pi, qr, qi = step[row]
        of_re, of_im, of_start, of_end = read[row]
        re1 = im1 = re2 = im2 = 0.0
        for i in range(len(x)):
            a0, a1, b0, b1 = acc1[i], acc1[i + 1], acc2[i], acc2[i + 1]
            x[i] = of_start * a0 + of_end * a1 + of_re * re1 + of_im * im1
            y[i] = of_start * b0 + of_end * b1 + of_re * re2 + of_im * im2
            re1, im1 = pr * a0 + qr * a1 + lr * re1 - li * im1, pi * a0 + qi * a1 + li * re1 + lr * im1
            re2, im2 = pr * b0 + qr * b1 + lr * re2 - li * im2, pi * b0 + qi * b1 + li * re2 + lr * im2
        _raise_peaks(x, y, cos, sin, peaks[owners[row]])
