"""The figures of a study, from its tables."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gmselect.fragility.curve import Fragility
from gmselect.report import figures
from gmselect.report.ks_figure import ks_figure
from hazard.figures import curve_figure, disaggregation_figure
from hazard.ims import parse_im


def stripe_titles(tables: Mapping[str, pd.DataFrame], run: Mapping[str, Any]) -> dict[int, str]:
    if "disaggregation" not in tables:
        return {}
    im = parse_im(run["conditioning"])
    return {row.stripe: f"Stripe {row.stripe}: {im.at(row.level)}" for row in tables["disaggregation"].itertuples()}


def study_figures(tables: Mapping[str, pd.DataFrame], run: Mapping[str, Any]) -> dict[str, Callable[[], Figure]]:
    """For each figure that the tables allow, its name and the function that draws it."""
    titles = stripe_titles(tables, run)

    def of(name: str, stripe: int) -> pd.DataFrame | None:
        return tables[name][tables[name]["stripe"] == stripe] if name in tables else None

    levels = list(tables["disaggregation"]["level"]) if titles else []
    drawn: dict[str, Callable[[], Figure]] = {"hazard": partial(curve_figure, tables["hazard"], levels)}
    if not titles:
        return drawn
    im = parse_im(run["conditioning"])
    bins = {title: of("disaggregation_bins", stripe) for stripe, title in titles.items()}
    drawn["disaggregation"] = partial(disaggregation_figure, bins)
    suites = {title: (of("targets", stripe), of("selection", stripe)) for stripe, title in titles.items()}
    drawn["suites"] = partial(figures.suites_figure, suites)
    for stripe in titles if "checks" in tables else ():
        parts = (of(name, stripe) for name in ("target_quantiles", "selection", "checks"))
        drawn[f"ks_{stripe}"] = partial(ks_figure, *parts)
    if "responses" in tables:
        limits = {name: (state["response"], state["above"]) for name, state in run["settings"]["limit_states"].items()}
        drawn["responses"] = partial(figures.responses_figure, tables["responses"], run["response_units"], im, limits)
    if "fragility" in tables:
        curves = [
            Fragility(row.theta, row.beta, row.state)
            if row.status == "ok"
            else Fragility(None, None, row.state, status=row.status)
            for row in tables["fragility"].itertuples()
        ]
        drawn["fragility"] = partial(figures.fragility_figure, curves, tables["counts"], im)
    return drawn
