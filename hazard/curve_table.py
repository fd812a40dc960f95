"""A hazard curve from a plain table: `level`, and one of `rate`, `poe` and `return_period`."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from hazard.arrays import Array
from hazard.curve import HazardCurve
from hazard.errors import InputError, located, require_positive, warn
from hazard.ims import IM, parse_im
from hazard.tables import Table, read_table

LEVEL = ("level", "iml")
RATE = ("rate", "annual_rate", "mafe")
POE = ("poe", "probability")
RETURN_PERIOD = ("return_period",)
_PER_YEAR = {"", "1/yr", "1/year", "1/y", "1/a", "/yr", "/year", "peryear", "yr-1", "yr^-1", "annual", "-"}
_YEARS = {"", "yr", "yrs", "year", "years", "y", "a"}


def read_curve(
    path: str | Path,
    *,
    years: float | None = None,
    site: int = 0,
    im: str | IM | None = None,
    fit_range: tuple[float, float] | None = None,
) -> HazardCurve:
    """Read a curve. A `poe` column needs the `years` that its probabilities refer to.

    Where the table has an `im` column with several names, as a study's `hazard.csv` may, `im` picks one.
    """
    table = read_table(path, {"level": LEVEL, "rate, poe or return_period": RATE + POE + RETURN_PERIOD})
    if site != 0:
        raise InputError(f"{path}: there is no site {site}. A plain table holds one site, which is site 0.")
    table, measure = _rows_of(table, parse_im(im) if im else None)
    return curve_from(table, read_levels(table, measure), read_rates(table, years), measure, fit_range)


def _rows_of(table: Table, im: IM | None) -> tuple[Table, IM | None]:
    column = table.find("im", "imt")
    if column is None or not any(table.text(column)):
        return table, im
    with located(f"{table.source}, column {table.header[column]!r}"):
        named = [parse_im(name) for name in table.text(column)]
        held = list(dict.fromkeys(named))
        if im not in held and (im or len(held) > 1):
            raise InputError(f"the table holds {', '.join(map(str, held))}. Choose one of them with --im.")
    im = im or held[0]
    keep = [row for row, name in enumerate(named) if name == im]
    return Table(table.source, table.header, [table.rows[i] for i in keep], [table.lines[i] for i in keep]), im


def read_levels(table: Table, im: IM | None) -> Array:
    column = table.column(*LEVEL)
    if im and table.unit(column).lower() not in ("", im.unit):
        raise InputError(
            f"{table.source}, column {table.header[column]!r}: levels of {im} must be in {im.unit}. Convert them."
        )
    levels = table.numbers(column)
    table.require(column, levels > 0, "must be above zero")
    return levels


def read_rates(table: Table, years: float | None) -> Array:
    """Annual rates from whichever column the table has. A probability of one gives an infinite rate."""
    rate, period, poe = (table.find(*names) for names in (RATE, RETURN_PERIOD, POE))
    found = {}
    if rate is not None:
        _require_unit(table, rate, _PER_YEAR, "per year")
        found[rate] = table.numbers(rate)
        table.require(rate, found[rate] >= 0, "must not be negative")
    if period is not None:
        _require_unit(table, period, _YEARS, "in years")
        periods = table.numbers(period)
        table.require(period, periods > 0, "must be above zero")
        found[period] = 1 / periods
    if poe is None and years is not None:
        warn(f"{table.source}: the {years:g} years were not used, because the table has no poe column.")
    if poe is not None and years is None and not found:
        raise InputError(
            f"{table.source}: {table.header[poe]!r} is a probability in some number of years. "
            "Give that number with --years."
        )
    if poe is not None and years is not None:
        require_positive("the number of years", years)
        probabilities = table.numbers(poe, percent=True)
        table.require(poe, (probabilities >= 0) & (probabilities <= 1), "must be from 0 to 1, or end in %")
        with np.errstate(divide="ignore"):
            found[poe] = -np.log1p(-probabilities) / years
    (first, rates), *others = found.items()
    for column, other in others:
        agree = np.isclose(other, rates, rtol=0.05, atol=0) | np.isinf(other)
        table.require(column, agree, f"disagrees with column {table.header[first]!r}. Keep the right one")
    return rates


def _require_unit(table: Table, column: int, spellings: set[str], meaning: str) -> None:
    if table.unit(column).lower().replace(" ", "") not in spellings:
        raise InputError(f"{table.source}, column {table.header[column]!r}: the values must be {meaning}.")


def curve_from(
    table: Table, levels: Array, rates: Array, im: IM | None, fit_range: tuple[float, float] | None = None
) -> HazardCurve:
    """Rows may come in any order, and a level may be repeated with the same rate."""
    order = np.argsort(levels, kind="stable")
    for a, b in pairwise(order):
        where = f"{table.source}, lines {table.lines[a]} and {table.lines[b]}"
        if levels[a] == levels[b] and rates[a] != rates[b]:
            raise InputError(f"{where}: the level {levels[a]:g} has two rates. Give it one.")
        if rates[b] > rates[a]:
            raise InputError(
                f"{where}: the rate of exceedance rises from {rates[a]:.4g} to {rates[b]:.4g} as the level "
                f"goes from {levels[a]:g} to {levels[b]:g}. It must fall: check for a typo or swapped columns."
            )
    levels, first = np.unique(levels, return_index=True)
    rates = rates[first]
    for unusable, what in ((rates == 0, "a rate of zero"), (np.isinf(rates), "a probability of one")):
        if unusable.any():
            listed = ", ".join(f"{level:g}" for level in levels[unusable])
            warn(f"{table.source}: levels with {what} have no place on a log scale and are left out: {listed}.")
    usable = (rates > 0) & np.isfinite(rates)
    if not usable.any():
        raise InputError(f"{table.source}: no level has a finite rate above zero.")
    with located(table.source):
        return HazardCurve(levels[usable], rates[usable], im, fit_range)
