"""The order of the stages. Each adds its tables, and what it knows of the run, to one Outcome."""

from collections.abc import Sequence

from gmselect.fragility import LimitState
from gmselect.library import Library
from gmselect.selection.suite import AnyTarget
from gmselect.study.stages import analysis, selection, targets
from gmselect.study.stages import hazard as hazard_stage
from gmselect.study.stages.hazard import SiteHazard
from gmselect.study.stages.outcome import Outcome
from hazard.curve import HazardCurve
from hazard.ims import parse_im


def open_records(outcome: Outcome) -> Library | None:
    """First, so that a wrong path does not wait for the hazard."""
    if not outcome.settings.selection:
        return None
    with outcome.stage("library", "selection"):
        return selection.read_library(outcome, outcome.settings.selection)


def up_to_targets(outcome: Outcome, site: int) -> tuple[SiteHazard | None, HazardCurve | None, Sequence[AnyTarget]]:
    settings, section = outcome.settings, outcome.settings.target
    given = parse_im(section.conditioning) if section and section.conditioning else None
    outcome.facts["conditioning"] = str(given) if given else None
    hazard, curve = None, None
    if settings.hazard:
        with outcome.stage("hazard", "hazard"):
            hazard = hazard_stage.read_hazard(outcome, settings.hazard, site, given)
    found: Sequence[AnyTarget] = []
    if section:
        with outcome.stage("targets", "target"):
            if section.is_spectrum:
                found = targets.spectra(outcome, section, hazard, given)
            elif hazard:
                found = targets.distributions(
                    outcome, section, hazard, targets.stripe_levels(section, hazard, given) if given else []
                )
        targets.record_stripes(outcome, found)
    if hazard and not (section and section.method == "scenario"):
        levels = [target.level for target in found]
        with outcome.stage("curve", "hazard"):
            if given and (hazard.table or given in hazard.curves):
                hazard_stage.record_curves(outcome, [curve := hazard.curve(given, levels)])
                hazard_stage.record_logic_tree(outcome, hazard, given, levels)
            else:
                hazard_stage.record_curves(outcome, hazard_stage.curves_alone(outcome, hazard))
        if given and section and hazard.table and (hazard.section.job or not section.is_spectrum):
            with outcome.stage("disaggregation", "target"):
                hazard_stage.record_disaggregation(outcome, hazard.table, given, levels, section.weighting)
    return hazard, curve, found


def run_stages(outcome: Outcome, site: int, library: Library | None) -> None:
    """Run as far as the sections go."""
    settings = outcome.settings
    hazard, curve, found = up_to_targets(outcome, site)
    if settings.selection and library:
        with outcome.stage("selection", "selection"):
            selection.choose_suites(outcome, settings.selection, found, library)
        if hazard:
            with outcome.stage("consistency", "selection"):
                selection.record_consistency(outcome, hazard)
    if settings.analysis and "order" not in outcome.tables:
        with outcome.stage("analysis", "analysis"):
            responses = analysis.run_analyses(outcome, settings.analysis, settings.seed, outcome.workers)
        if settings.limit_states:
            with outcome.stage("fragility", "limit_states"):
                states = [
                    LimitState(name, state.response, state.above) for name, state in settings.limit_states.items()
                ]
                analysis.fragility_and_risk(outcome, responses, states, curve)
