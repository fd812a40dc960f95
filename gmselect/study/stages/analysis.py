"""Responses, fragility and risk."""

import pandas as pd

from gmselect.fragility import LimitState, annual_risk, count_exceedances, fit_msa
from gmselect.solvers import Responses, analyse
from gmselect.solvers.bundled import build_solver
from gmselect.study.sections.analysis import AnalysisSection
from gmselect.study.stages.outcome import Outcome
from hazard.curve import HazardCurve
from hazard.errors import warn


def run_analyses(outcome: Outcome, section: AnalysisSection, seed: int, workers: int | None) -> Responses:
    solver = build_solver(section.solver, section.parameters)
    responses = analyse(
        outcome.suites, solver, component=section.component, direction=section.direction, seed=seed, workers=workers
    )
    outcome.tables["responses"] = responses.to_frame()
    outcome.facts["response_units"] = dict(responses.units)
    return responses


def fragility_and_risk(
    outcome: Outcome, responses: Responses, states: list[LimitState], curve: HazardCurve | None
) -> None:
    counts = [count_exceedances(responses, state) for state in states]
    fits = [fit_msa(count) for count in counts]
    if curve is None or curve.fit is None:
        warn("There is no risk figure: the hazard curve needs at least three points to be extended over all levels.")
    risks = [
        annual_risk(curve, fit).to_dict() | {"status": "ok"}
        if fit.status == "ok" and curve and curve.fit
        else {"state": fit.state, "status": "short_hazard_curve" if fit.status == "ok" else fit.status}
        for fit in fits
    ]
    outcome.tables["counts"] = pd.concat([count.to_frame() for count in counts], ignore_index=True)
    outcome.tables["fragility"] = pd.concat([fit.to_frame() for fit in fits], ignore_index=True)
    outcome.tables["risk"] = pd.DataFrame(risks, columns=["state", "annual_rate", "tail_share", "head_share", "status"])
