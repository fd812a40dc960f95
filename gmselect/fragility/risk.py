"""The annual rate of a limit state: the fragility integrated over the hazard curve."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import log_ndtr

from gmselect.fragility.curve import Fragility
from hazard.arrays import Array
from hazard.curve import HazardCurve
from hazard.errors import InputError, require_positive, warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_REACH = np.arange(-36, 10, 0.25)  # standard deviations of the capacity, far enough for the steepest hazard
_EXTRAPOLATED = 0.1  # a larger share from beyond the curve's points gets a warning


@dataclass(frozen=True)
class Risk:
    """Made by `annual_risk`.

    `tail_share` of `annual_rate` comes from above the curve's last point, and `head_share` from below its first.
    """

    state: str
    annual_rate: float
    tail_share: float
    head_share: float
    _levels: Array = field(repr=False, compare=False)
    _accumulated: Array = field(repr=False, compare=False)  # the rate from shaking up to each level

    def to_dict(self) -> dict[str, str | float]:
        return {name: value for name, value in asdict(self).items() if not name.startswith("_")}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([self.to_dict()])

    def plot(self) -> "Figure":
        from gmselect.report.figures import risk_figure

        return risk_figure(self._levels, self._accumulated, self.state)


def annual_risk(curve: HazardCurve, fragility: Fragility, *, im_max: float | None = None) -> Risk:
    """∫ P(state | x) |dλ(x)| over all levels, or with everything above `im_max` dropped."""
    theta, beta = fragility.parameters()
    fitted_to = fragility.counts.im if fragility.counts else None
    if curve.im and fitted_to and curve.im != fitted_to:
        raise InputError(f"the hazard curve is of {curve.im}, but the fragility is of {fitted_to}. Use one IM.")
    if im_max is not None:
        require_positive("im_max", im_max)

    # By parts, the rate up to x is ∫ (λ(c) − λ(x)) dP(c) over capacities c below x. It is smooth between knots.
    knots = np.log(curve.levels / theta) / beta
    top = math.inf if im_max is None else math.log(im_max / theta) / beta
    z = np.unique([*_REACH, *knots, *[top] * math.isfinite(top)])
    z = z[z <= top]
    half = np.diff(z)[:, None] / 2
    nodes = z[:-1, None] + half * (1 + _NODES)
    log_terms = curve.log_rate(math.log(theta) + beta * nodes) - nodes**2 / 2
    integral = np.concatenate([[0], np.cumsum((np.exp(log_terms) * half) @ _WEIGHTS)]) / math.sqrt(2 * math.pi)
    log_levels = math.log(theta) + beta * z
    accumulated = np.maximum(integral - np.exp(curve.log_rate(log_levels) + log_ndtr(z)), 0)
    total = float(integral[-1] if im_max is None else accumulated[-1])
    head, body = np.interp(knots[[0, -1]], z, accumulated)
    shares = (max(1 - body / total, 0), head / total) if total else (0.0, 0.0)
    name = f" of {fragility.state!r}" if fragility.state else ""
    for share, side, level in zip(shares, ("above", "below"), curve.levels[[-1, 0]], strict=True):
        if share > _EXTRAPOLATED:
            warn(
                f"{share:.0%} of the risk{name} comes from {side} {level:.4g}, where the hazard curve is "
                "extrapolated. Extend the curve."
            )
    shown = (accumulated > 1e-4 * total) & (accumulated < (1 - 1e-4) * total)
    return Risk(
        fragility.state, total, float(shares[0]), float(shares[1]), np.exp(log_levels[shown]), accumulated[shown]
    )
