"""The distribution of one ln IM over millions of rows, in a few hundred normal components."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hazard.arrays import Array

# Rows this close are merged into one normal with their mean and variance. The CDF moves by under 1e-5.
_MEAN_STEP = 0.2  # of the sigma
_LOG_SIGMA_STEP = 0.04


class Mixture(NamedTuple):
    weight: Array
    mean: Array
    sigma: Array

    def cdf(self, x: Array) -> Array:
        flat = np.ravel(x)
        blocks = np.array_split(flat, 1 + flat.size * len(self.weight) // 2**22)
        values = [ndtr((block[:, None] - self.mean) / self.sigma) @ self.weight for block in blocks]
        return np.concatenate(values).reshape(np.shape(x)) / self.weight.sum()

    def tabulated(self) -> tuple[Array, Array]:
        """The CDF on a grid fine enough to interpolate in, either way."""
        centre = np.average(self.mean, weights=self.weight)
        spread = np.sqrt(np.average((self.mean - centre) ** 2 + self.sigma**2, weights=self.weight))
        grid = centre + spread * np.sinh(np.linspace(-3, 3, 601))
        return grid, self.cdf(grid)


def merged(parts: Sequence[Mixture]) -> Mixture:
    weight, mean, sigma = (np.concatenate(column) for column in zip(*parts, strict=True))
    band = np.rint(np.log(sigma) / _LOG_SIGMA_STEP)
    place = np.rint(mean / (_MEAN_STEP * np.exp(band * _LOG_SIGMA_STEP)))
    band, place = band - band.min(), place - place.min()
    cell = (band * (place.max() + 1) + place).astype(np.int64)
    if cell.max() > 20 * len(cell):
        cell = np.unique(cell, return_inverse=True)[1]
    total: Array = np.bincount(cell, weight).astype(float)
    used = total > 0
    centre = np.divide(np.bincount(cell, weight * mean), total, out=np.zeros_like(total), where=used)
    variance = np.bincount(cell, weight * ((mean - centre[cell]) ** 2 + sigma**2))[used] / total[used]
    return Mixture(total[used], centre[used], np.sqrt(variance))
