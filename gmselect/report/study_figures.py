"""The figures of a study, from its tables."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gmselect.fragility.curve import Fragility
from gmselect.report import figures
from gmselect.report.hazard_figures import consistency_figure
from gmselect.report.ks_figure import ks_figure
from hazard.figures import branches_figure, curve_figure, disaggregation_figure
from hazard.ims import parse_im


def stripe_titles(run: Mapping[str, Any]) -> dict[int, str]:
    return {each["stripe"]: f"Stripe {each['stripe']}: {each['title']}" for each in run.get("stripes", [])}


def study_figures(tables: Mapping[str, pd.DataFrame], run: Mapping[str, Any]) -> dict[str, Callable[[], Figure]]:
    """For each figure that the tables allow, its name and the function that draws it."""
    titles, drawn = stripe_titles(run), dict[str, Callable[[], Figure]]()
    im = parse_im(run["conditioning"]) if run["conditioning"] else None

    def of(name: str, stripe: int) -> pd.DataFrame | None:
        return tables[name][tables[name]["stripe"] == stripe] if name in tables else None

    if "hazard" in tables:
        drawn["hazard"] = partial(curve_figure, tables["hazard"], [each["level"] for each in run.get("stripes", [])])
    if not titles:
        return drawn
    if "hazard_branches" in tables and im:
        drawn["branches"] = partial(branches_figure, tables["hazard_branches"], im, run["closest_branch"])
    if "disaggregation_bins" in tables:
        bins = {title: of("disaggregation_bins", stripe) for stripe, title in titles.items()}
        drawn["disaggregation"] = partial(disaggregation_figure, bins)
    suites = {title: (of("targets", stripe), of("selection", stripe)) for stripe, title in titles.items()}
    drawn["suites"] = partial(figures.suites_figure, suites)
    if tables["targets"]["im"].str.startswith("SA_V(").sum() > len(titles):
        drawn["suites_vertical"] = partial(figures.suites_figure, suites, "SA_V(")
    for stripe in titles if "checks" in tables and "target_quantiles" in tables else ():
        parts = (of(name, stripe) for name in ("target_quantiles", "selection", "checks"))
        drawn[f"ks_{stripe}"] = partial(ks_figure, *parts)
    if "consistency" in tables:
        drawn["consistency"] = partial(consistency_figure, tables["consistency"])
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
