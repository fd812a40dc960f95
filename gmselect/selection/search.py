"""The search for the suite that fits a target best.

Each candidate gets a vector of features whose mean over a perfect suite is zero: its standardised ln IMs
(for the mean), their squares (for sigma), and smoothed steps at quantiles (for the shape). The misfit is the
squared length of the suite's summed features, so one matrix-vector product prices every swap of a record.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from hazard.arrays import Array, Indices

_STEPS = np.arange(1, 10) / 10  # the quantiles at which the distribution is compared
_STEP_WIDTH = 0.03
_SHAPE_WEIGHT = 0.35
_REPLACED = 0.2  # the share of the suite that a restart exchanges


def features(standardised: Array, probabilities: Array, weights: Array, count: int) -> Array:
    """(candidates, features), from (candidates, IMs) of (ln IM − mean) / sigma and of the target's CDF."""
    spread = (standardised**2 - (count - 1) / count) / 2  # zero on average where sigma, with n − 1, is right
    steps = expit((_STEPS - probabilities[..., None]) / _STEP_WIDTH)
    expected = _STEP_WIDTH * (np.logaddexp(0, _STEPS / _STEP_WIDTH) - np.logaddexp(0, (_STEPS - 1) / _STEP_WIDTH))
    each = np.concatenate([standardised[..., None], spread[..., None], _SHAPE_WEIGHT * (steps - expected)], axis=2)
    return (each * np.sqrt(weights)[:, None]).reshape(len(each), -1)


@dataclass(frozen=True)
class Search:
    """Candidates' `features`, their `events` as codes, and the most records that one event may give."""

    features: Array
    events: Indices
    per_event: int

    def misfit(self, suite: Indices) -> float:
        return float(np.sum(self.features[suite].sum(axis=0) ** 2))

    def fill(self, kept: Indices, costs: Array) -> Indices:
        """`kept`, and for each row of `costs` the cheapest candidate that may still be taken."""
        suite = list(kept)
        taken = np.bincount(self.events[kept], minlength=self.events.max() + 1)
        for cost in costs:
            cost = np.where(taken[self.events] < self.per_event, cost, np.inf)
            cost[suite] = np.inf
            suite.append(choice := int(np.argmin(cost)))
            taken[self.events[choice]] += 1
        return np.array(suite)

    def improve(self, start: Indices) -> Indices:
        """Make the best swap, until none lowers the misfit (after Baker and Lee 2018)."""
        suite = start.copy()
        lengths = np.einsum("ij,ij->i", self.features, self.features)
        products = self.features[suite] @ self.features.T
        while True:
            with_sum = products.sum(axis=0)
            adding = lengths + 2 * with_sum
            adding[suite] = np.inf
            change = adding - 2 * products
            if self.per_event < len(suite):
                full = np.bincount(self.events[suite], minlength=self.events.max() + 1) >= self.per_event
                change[full[self.events] & (self.events != self.events[suite, None])] = np.inf
            best = change.argmin(axis=1)
            gains = change[np.arange(len(suite)), best] + lengths[suite] - 2 * with_sum[suite]
            place = int(np.argmin(gains))
            if not gains[place] < -1e-9:
                return suite
            suite[place] = best[place]
            products[place] = self.features @ self.features[best[place]]

    def perturb(self, suite: Indices, rng: np.random.Generator) -> Indices:
        replaced = max(1, round(_REPLACED * len(suite)))
        return self.fill(rng.permutation(suite)[replaced:], rng.random((replaced, len(self.features))))
