"""A target: the joint distribution of ln IMs, given the level of the conditioning IM."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gmselect.targets.mixture import Mixture
from hazard.arrays import Array, freeze_fields
from hazard.errors import InputError
from hazard.ims import IM, parse_im

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Seed = int | np.random.Generator | np.random.SeedSequence


@dataclass(frozen=True, eq=False)
class Target:
    """Made by `gcim` or `conditional_spectrum`. Arrays run over `ims`, which leaves the conditioning IM out.

    `components` says how a pair of records is combined for each IM, to match the hazard's models.
    `left_out` is the share of the hazard in ruptures that were too slight to evaluate, and
    `correlation_change` the largest change that was made to a published correlation.
    """

    conditioning: IM
    level: float
    weighting: str
    ims: tuple[IM, ...]
    median: Array
    covariance: Array = field(repr=False)  # of ln IM
    components: Mapping[IM, str] = field(repr=False)
    left_out: float
    correlation_change: float
    _marginals: tuple[Mixture, ...] = field(repr=False)
    _rows: Mixture = field(repr=False)  # to draw from: the mean and sigma are (rows, IMs)
    _row_correlation: Array = field(repr=False)

    def __post_init__(self) -> None:
        freeze_fields(self, "median", "covariance")

    @property
    def sigma(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    def _marginal(self, im: str | IM) -> Mixture:
        if parse_im(im) not in self.ims:
            raise InputError(f"the target has no distribution of {im}. It has {', '.join(map(str, self.ims))}.")
        return self._marginals[self.ims.index(parse_im(im))]

    def cdf(self, im: str | IM, values: ArrayLike) -> Array:
        """The mixture's own distribution function, which is not lognormal."""
        return self._marginal(im).cdf(np.log(np.asarray(values, dtype=float)))

    def quantiles(self, im: str | IM, probabilities: ArrayLike) -> Array:
        grid, cdf = self._marginal(im).tabulated()
        wanted = np.asarray(probabilities, dtype=float)
        if not np.all((wanted > 0) & (wanted < 1)):
            raise InputError("the probability of a quantile must be between 0 and 1.")
        return np.exp(np.interp(wanted, cdf, grid))

    def draw(self, count: int, seed: Seed = 1) -> Array:
        """Realisations, (count, IMs): for each, a rupture and model, then correlated residuals."""
        rng = np.random.default_rng(seed)
        rows = rng.choice(len(self._rows.weight), count, p=self._rows.weight / self._rows.weight.sum())
        # The symmetric root is unique, so a seed gives the same draws with any linear-algebra library.
        values, vectors = np.linalg.eigh(self._row_correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        residuals = rng.standard_normal((count, len(self.ims))) @ root
        return np.exp(self._rows.mean[rows] + self._rows.sigma[rows] * residuals)

    def to_frame(self) -> "pd.DataFrame":
        """A row per IM, the conditioning one first. `median` is exp of the mean ln IM."""
        import pandas as pd

        ims = (self.conditioning, *self.ims)
        return pd.DataFrame(
            {
                "level": self.level,
                "im": [str(im) for im in ims],
                "median": [self.level, *self.median],
                "sigma": [0.0, *self.sigma],
                "unit": [im.unit for im in ims],
                "component": [self.components[im] for im in ims],
            }
        )

    def plot(self) -> "Figure":
        from gmselect.report.figures import suites_figure

        return suites_figure({self.conditioning.at(self.level): (self.to_frame(), None)})
