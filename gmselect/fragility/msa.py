"""The maximum-likelihood fit of a lognormal curve to stripe counts (Baker 2015)."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from gmselect.fragility.counts import StripeCounts
from gmselect.fragility.curve import Fragility
from hazard.arrays import Array
from hazard.errors import warn


def fit_msa(counts: StripeCounts) -> Fragility:
    """Counts whose likelihood has no maximum get a status that says so, and no numbers."""
    fit = replace(_obstacle(counts) or _fit(counts), state=counts.state, counts=counts)
    name = f"Limit state {counts.state!r}" if counts.state else "The limit state"
    low, high = counts.levels.min(), counts.levels.max()
    if fit.theta is None:
        warn(f"{name} has no fragility curve. {fit.reason}")
    elif not low <= fit.theta <= high:
        warn(
            f"{name} has its median, {fit.theta:.4g}, outside the stripes, which cover {low:.4g} to {high:.4g}. "
            "The curve is extrapolated there: add a stripe near the median."
        )
    return fit


def _no_fit(status: str, reason: str, low: float | None = None, high: float | None = None) -> Fragility:
    return Fragility(None, None, status=status, reason=reason, theta_low=low, theta_high=high)


_NOT_RISING = _no_fit("not_rising", "Exceedances do not rise with the level. Check the counts, or choose another IM.")


def _obstacle(counts: StripeCounts) -> Fragility | None:
    levels = counts.levels
    reached, spared = levels[counts.exceeded > 0], levels[counts.exceeded < counts.n]
    if counts.failed:
        return _no_fit("failed_analyses", f"{counts.failed} analyses gave no result, and cannot count as safe.")
    if not reached.size:
        top = float(levels.max())
        return _no_fit("no_exceedance", f"No analysis exceeds it, up to {top:.4g}. Add higher stripes.", low=top)
    if not spared.size:
        bottom = float(levels.min())
        return _no_fit(
            "all_exceed", f"Every analysis exceeds it, from {bottom:.4g} on. Add lower stripes.", high=bottom
        )
    if np.ptp(levels) == 0:
        return _no_fit("not_identified", "One level cannot give both a median and a dispersion. Add stripes.")
    if spared.max() <= reached.min():
        # One stripe may lie inside the jump. Its share says on which side of it the median is.
        shares = {x: counts.exceeded[levels == x].sum() / counts.n[levels == x].sum() for x in levels.tolist()}
        low = max((x for x, share in shares.items() if share < 0.5), default=None)
        high = min((x for x, share in shares.items() if share > 0.5), default=None)
        sides = [f"above {low:.4g}"] * bool(low) + [f"below {high or 0:.4g}"] * bool(high)
        reason = (
            "Fewer than two stripes lie between no exceedance and all, so the dispersion is not identified. "
            f"The median is {' and '.join(sides)}: add stripes there."
        )
        return _no_fit("not_identified", reason, low, high)
    # The likelihood is concave, so the sign of the best slope is that of its derivative at a slope of zero.
    surplus = counts.exceeded - counts.n * counts.exceeded.sum() / counts.n.sum()
    return _NOT_RISING if surplus @ np.log(levels) <= 1e-9 else None


def _fit(counts: StripeCounts) -> Fragility:
    logs = np.log(counts.levels)
    centre, spread = logs.mean(), logs.std()
    design = np.column_stack([np.ones_like(logs), (logs - centre) / spread])
    design = np.vstack([design, -design])  # an analysis that is spared mirrors one that exceeds
    shares = np.concatenate([counts.exceeded, counts.n - counts.exceeded]) / counts.n.sum()

    def mills(z: Array) -> Array:
        return np.exp(-(z**2) / 2 - log_ndtr(z)) / math.sqrt(2 * math.pi)

    def hessian(line: Array) -> Array:
        z = design @ line
        return design.T * (shares * mills(z) * (z + mills(z))) @ design

    def gradient(line: Array) -> Array:
        return -(shares * mills(design @ line)) @ design

    line = minimize(
        lambda line: -shares @ log_ndtr(design @ line),
        [0, 1],
        jac=gradient,
        hess=hessian,
        method="trust-exact",
        options={"gtol": 1e-10},
    ).x
    intercept, slope = line - np.linalg.solve(hessian(line), gradient(line))  # past the optimiser's rounding
    if slope <= 0 or abs(log_theta := centre - intercept * spread / slope) > 200:
        return _NOT_RISING
    return Fragility(math.exp(log_theta), float(spread / slope))
