"""A table of scenarios, as a hazard report prints them: a rupture table that holds at its own levels only."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hazard.arrays import Array
from hazard.curve import HazardCurve, years
from hazard.curve_table import LEVEL, RATE, RETURN_PERIOD, curve_from, read_levels, read_rates
from hazard.errors import InputError, assume, located, require_choice, require_positive, suggestion, warn
from hazard.geometry import LIMITS, complete_geometry
from hazard.ims import IM, parse_im
from hazard.openquake import ModelChoice, scenario_store
from hazard.ruptures import WEIGHTINGS, Contribution, RuptureTable, likelihood
from hazard.tables import Table, column_key, read_table
from hazard.text import file_hash

_SAME_LEVEL = 1e-6
_SAME_RETURN_PERIOD = 0.01  # a printed rate has about three digits
_SPELLINGS = {"mag": ("mag", "magnitude", "m", "mw")}
_IMPLAUSIBLE_EPSILON = 4


@dataclass(frozen=True, eq=False)
class ScenarioTable(RuptureTable):
    """Each level of `published` is one chunk, whose `rate` is scenario weight times model weight."""

    published: HazardCurve = field(kw_only=True)

    def _check(self, im: str | IM) -> None:
        if parse_im(im) != self.published.im:
            raise InputError(f"the scenarios describe the hazard of {self.published.im}, not of {im}.")

    def _index(self, level: float) -> int:
        found = np.flatnonzero(np.isclose(self.published.levels, level, rtol=_SAME_LEVEL, atol=0))
        if not found.size:
            listed = ", ".join(f"{value:g}" for value in self.published.levels)
            raise InputError(
                f"there is no scenario for the level {level:g}. Scenarios hold at their own levels only: "
                f"{listed}. Choose among those, or add rows to the table."
            )
        return int(found[0])

    def rates(self, im: str | IM, levels: ArrayLike) -> Array:
        self._check(im)
        return self.published.rates[[self._index(level) for level in np.atleast_1d(levels)]]

    def level_at(self, im: str | IM, return_period: float) -> float:
        self._check(im)
        require_positive("the return period", return_period)
        misfit = np.abs(self.published.rates * return_period - 1)
        if misfit.min() > _SAME_RETURN_PERIOD:
            listed = ", ".join(years(1 / rate) for rate in self.published.rates)
            raise InputError(
                f"there is no scenario for a return period of {years(return_period)} years. Scenarios hold at "
                f"their own return periods only: {listed} years. Choose among those, or add rows to the table."
            )
        return float(self.published.levels[np.argmin(misfit)])

    def curve(
        self, im: str | IM, *, include: Sequence[float] = (), fit_range: tuple[float, float] | None = None
    ) -> HazardCurve:
        self.rates(im, include)
        return replace(self.published, fit_range=fit_range)

    def contributions(self, im: IM, level: float, weighting: str) -> Iterator[Contribution]:
        """Each scenario keeps its share, which its models divide by how likely each is to give the level."""
        self._check(im)
        require_choice("the weighting", weighting, WEIGHTINGS)
        index = self._index(level)
        self.store.prepare([im], [index])
        chunk = self.store.chunk(index)
        mean, sigma = self.store.moments(index, im)
        epsilon = (math.log(level) - mean) / sigma
        if (nearest := np.abs(epsilon).min(axis=0).max()) > _IMPLAUSIBLE_EPSILON:
            message = f"{im.at(level)} is {nearest:.1f} sigmas from the median of one of its scenarios."
            if nearest > 4 * _IMPLAUSIBLE_EPSILON:
                raise InputError(f"{message} Check the level's unit, the scenario and the model.")
            warn(f"{message} Check the level's unit, the scenario and the model.")
        joint = chunk.rate * likelihood(epsilon, sigma, weighting, self.truncation)
        yield Contribution(index, chunk, joint / joint.sum(axis=0) * chunk.rate.sum(axis=0), epsilon)


def read_scenarios(
    path: str | Path,
    im: str | IM,
    *,
    gmm: str | Mapping[str, float],
    vs30: float,
    site_parameters: Mapping[str, float] | None = None,
    gmm_for: ModelChoice | None = None,
) -> ScenarioTable:
    """Read scenarios for the hazard of `im`: columns `level, rate, mag, rrup`, and any others of the rupture.

    `gmm` names an OpenQuake model, or gives several with their weights. `site_parameters` holds what else
    they need, by OpenQuake's names: `z1pt0` (m), `z2pt5` (km), `vs30measured`. See `read_job` for `gmm_for`.
    """
    im = parse_im(im)
    models = {gmm: 1.0} if isinstance(gmm, str) else dict(gmm)
    if not models or min(models.values()) < 0 or not math.isclose(sum(models.values()), 1, abs_tol=0.011):
        raise InputError(f"the weights in gmm sum to {sum(models.values()):g}. Give positive ones that sum to 1.")
    if not 50 <= vs30 <= 4000:
        raise InputError(f"vs30 = {vs30:g} is not a velocity in m/s, which is from 50 to 4000.")
    required = {"level": LEVEL, "rate": RATE + RETURN_PERIOD, "mag": _SPELLINGS["mag"], "rrup": ("rrup",)}
    table = read_table(path, required)
    levels, rates = read_levels(table, im), read_rates(table, None)
    table.require(table.column(*LEVEL), rates > 0, "needs a rate above zero")
    published = curve_from(table, levels, rates, im)
    ruptures, assumed = complete_geometry(_given(table))
    ruptures["rate"] = _weights(table, levels)
    chunks = [
        {name: values[(levels == level) & (ruptures["rate"] > 0)].tolist() for name, values in ruptures.items()}
        for level in published.levels
    ]
    site = {**(site_parameters or {}), "vs30": float(vs30)}
    weights = {name: weight / sum(models.values()) for name, weight in models.items() if weight}
    with located(path):
        store = scenario_store(chunks, weights, site, assumed, gmm_for or {})
    inputs = {Path(path).name: file_hash(Path(path))}
    return ScenarioTable(store, site=site, inputs=inputs, ims=(im,), published=published)


def _given(table: Table) -> dict[str, Array]:
    given = {}
    for name, (low, high, unit) in LIMITS.items():
        column = table.find(*_SPELLINGS.get(name, (name,)))
        if column is None:
            continue
        if unit == "km" and table.unit(column).lower() not in ("", unit):
            raise InputError(f"{table.source}, column {table.header[column]!r}: give {name} in km.")
        given[name] = values = table.numbers(column, missing=() if name in ("mag", "rrup") else ("",))
        table.require(column, ~((values < low) | (values > high)), f"must be from {low} to {high} {unit}".strip())
    if "rjb" in given:
        table.require(table.column("rjb"), ~(given["rjb"] > given["rrup"] * 1.01), "cannot be more than rrup")
    known = [*LIMITS, *_SPELLINGS["mag"], *LEVEL, *RATE, *RETURN_PERIOD, "weight"]
    for name in table.header:
        if column_key(name) not in map(column_key, known):
            warn(f"{table.source}: the column {name!r} is not used. {suggestion(name, [*LIMITS, 'weight'])}")
    return given


def _weights(table: Table, levels: Array) -> Array:
    column = table.find("weight")
    weights: Array = np.ones(len(table))
    if column is not None:
        weights = table.numbers(column, percent=True)
        table.require(column, weights >= 0, "must not be negative")
    for level in np.unique(levels):
        rows = levels == level
        total = weights[rows].sum()
        if total == 0:
            raise InputError(f"{table.source}: every weight at the level {level:g} is zero.")
        if rows.sum() > 1 and column is None:
            assume(f"{table.source}: there is no weight column, so the scenarios of a level count equally.")
        elif rows.sum() > 1:
            assume(
                f"{table.source}: the weights of a level's scenarios are used as given. "
                "They are not converted between exceedance and occurrence."
            )
            if not np.isclose(total, [1, 100], rtol=0.02).any():
                warn(f"{table.source}: the weights at the level {level:g} sum to {total:g}, and were rescaled.")
        weights[rows] /= total
    return weights
