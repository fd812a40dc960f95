"""The order of the stages. Each adds its tables, and what it knows of the run, to one Outcome."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmselect.fragility import LimitState, annual_risk, count_exceedances, fit_msa
from gmselect.library import Library, fema, open_library
from gmselect.selection import Suite, order_list, select, with_waveforms
from gmselect.solvers import Responses, analyse
from gmselect.solvers.bundled import build_solver
from gmselect.study.settings import AnalysisSection, HazardSection, SelectionSection, Settings, TargetSection
from gmselect.targets import Target, gcim
from hazard import HazardCurve, RuptureTable, disaggregate, parse_im, read_curve, read_job, read_scenarios
from hazard.errors import InputError, assume, located, warn
from hazard.progress import advance
from hazard.text import file_hash

_PROBABILITIES = np.concatenate([[0.002, 0.01], np.arange(1, 40) / 40, [0.99, 0.998]])


@dataclass
class Outcome:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    suites: list[Suite] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] = round(time.perf_counter() - start, 3)


def run_stages(settings: Settings, path: Path, workers: int | None) -> Outcome:
    """Run as far as the sections go."""
    outcome = Outcome()
    outcome.facts = {"conditioning": None, "site": {}, "credit": "", "candidates": [], "response_units": {}}

    @contextmanager
    def stage(name: str, section: str) -> Iterator[None]:
        with outcome.timed(name), located(f"{path}, [{section}]"):
            yield

    if settings.selection:  # first, so that a wrong path does not wait for the hazard
        with stage("library", "selection"):
            library = _library(outcome, settings.selection, path.parent, workers)
    with stage("hazard", "hazard"):
        if settings.target is None:
            _curves_alone(outcome, settings.hazard, path.parent)
            return outcome
        table = _rupture_table(outcome, settings.hazard, path.parent, settings.target.conditioning)
    with stage("disaggregation", "target"):
        levels = _levels(table, settings.target)
        _disaggregate(outcome, table, settings.target, levels)
    with stage("curve", "hazard"):
        curve = table.curve(settings.target.conditioning, include=levels, fit_range=_fit_range(settings.hazard))
        _record_curves(outcome, [curve])
    with stage("targets", "target"):
        targets = _targets(outcome, table, settings.target, levels)
    if settings.selection:
        with stage("selection", "selection"):
            _select(outcome, targets, library, settings.selection, settings.seed, workers)
            _finish_suites(outcome, settings.selection, path.parent, workers)
        if "order" in outcome.tables:
            return outcome
    if settings.analysis:
        with stage("analysis", "analysis"):
            responses = _analyse(outcome, settings.analysis, settings.seed, workers)
    if settings.limit_states:
        with stage("fragility", "limit_states"):
            states = [LimitState(name, state.response, state.above) for name, state in settings.limit_states.items()]
            _fragility_and_risk(outcome, responses, states, curve)
    return outcome


def _by_stripe(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(dict(enumerate(frames, 1)), names=["stripe"])
    return joined.reset_index("stripe").reset_index(drop=True)


def _library(outcome: Outcome, section: SelectionSection, folder: Path, workers: int | None) -> Library:
    advance("Opening the library")
    for name in section.waveforms:
        if not (folder / name).exists():
            raise InputError(f"{folder / name} does not exist. Download the records, or remove waveforms.")
    if section.library == [fema.NAME]:
        return open_library()
    sources = [name if name == fema.NAME else folder / name for name in section.library]
    descriptor = folder / section.descriptor if section.descriptor else None
    library = open_library(sources, descriptor=descriptor, workers=workers)
    if descriptor:
        outcome.inputs[str(section.descriptor)] = file_hash(descriptor)
    return library


def _rupture_table(outcome: Outcome, section: HazardSection, folder: Path, conditioning: str) -> RuptureTable:
    advance("Reading the hazard")
    source = Path(section.job or section.scenarios or "")
    if section.job is not None:
        table = read_job(folder / source, section.site, gmm_for=section.gmm_for)
    else:
        assert section.gmm is not None and section.vs30 is not None
        table = read_scenarios(
            folder / source,
            conditioning,
            gmm=section.gmm,
            vs30=section.vs30,
            site_parameters=section.site_parameters,
            gmm_for=section.gmm_for,
        )
    outcome.inputs |= {(source.parent / name).as_posix(): value for name, value in table.inputs.items()}
    outcome.facts |= {"site": dict(table.site), "conditioning": conditioning or None}
    return table


def _fit_range(section: HazardSection) -> tuple[float, float] | None:
    return (section.fit_range[0], section.fit_range[1]) if section.fit_range else None


def _curves_alone(outcome: Outcome, section: HazardSection, folder: Path) -> None:
    """With no target to name an IM, give the curves that the input itself names."""
    if section.scenarios is not None:
        _record_curves(outcome, [read_curve(folder / section.scenarios, fit_range=_fit_range(section))])
        outcome.inputs[section.scenarios] = file_hash(folder / section.scenarios)
        outcome.facts["site"] = {"vs30": section.vs30}
        return
    table = _rupture_table(outcome, section, folder, "")
    if not table.ims:
        raise InputError("the job names no IM whose curve can be computed. Add a [target] with a conditioning IM.")
    _record_curves(outcome, [table.curve(im, fit_range=_fit_range(section)) for im in table.ims])


def _record_curves(outcome: Outcome, curves: Sequence[HazardCurve]) -> None:
    outcome.tables["hazard"] = pd.concat([curve.to_frame() for curve in curves], ignore_index=True)
    outcome.facts["hazard_fits"] = [{"im": str(curve.im or "")} | curve.describe_fit() for curve in curves if curve.fit]


def _levels(table: RuptureTable, section: TargetSection) -> list[float]:
    advance("Finding the levels")
    if section.return_periods:
        return [table.level_at(section.conditioning, years) for years in section.return_periods]
    if section.levels:
        return section.levels
    assume("Every level of the scenario table is a stripe.")
    return table.curve(section.conditioning).levels.tolist()


def _disaggregate(outcome: Outcome, table: RuptureTable, section: TargetSection, levels: list[float]) -> None:
    parts = [disaggregate(table, section.conditioning, level, weighting=section.weighting) for level in levels]
    means = ("level", "rate", "mag", "rrup", "epsilon")
    outcome.tables["disaggregation"] = _by_stripe(
        pd.DataFrame([{k: getattr(part, k) for k in means}]) for part in parts
    )
    outcome.tables["disaggregation_bins"] = _by_stripe(part.to_frame() for part in parts)


def _targets(outcome: Outcome, table: RuptureTable, section: TargetSection, levels: list[float]) -> list[Target]:
    targets = []
    for done, level in enumerate(levels):
        advance("Computing the targets", done, len(levels))
        targets.append(gcim(table, parse_im(section.conditioning), level, section.ims, weighting=section.weighting))
    outcome.tables["targets"] = _by_stripe(target.to_frame() for target in targets)
    outcome.tables["target_quantiles"] = _by_stripe(
        pd.concat(
            pd.DataFrame({"im": str(im), "probability": _PROBABILITIES, "value": target.quantiles(im, _PROBABILITIES)})
            for im in target.ims
        )
        for target in targets
    )
    outcome.facts["correlation_change"] = targets[0].correlation_change
    outcome.facts["weight_left_out"] = left_out = [target.left_out for target in targets]
    if max(left_out):
        assume(f"The targets leave out distant ruptures with at most {max(left_out):.1e} of a stripe's hazard.")
    return targets


def _select(
    outcome: Outcome, targets: list[Target], library: Library, section: SelectionSection, seed: int, workers: int | None
) -> None:
    for stripe, target in enumerate(targets, 1):
        suite = select(
            target,
            library,
            section.count,
            screens=section.screens(),
            weights=section.weights,
            seed=np.random.SeedSequence([seed, stripe]),
            label=f"stripe {stripe}",
            workers=workers,
        )
        outcome.suites.append(suite)
        advance("Selecting the records", stripe, len(targets))


def _finish_suites(outcome: Outcome, section: SelectionSection, folder: Path, workers: int | None) -> None:
    if section.waveforms:
        sources = [folder / name for name in section.waveforms]
        outcome.suites, outcome.tables["waveform_checks"] = with_waveforms(outcome.suites, sources, workers=workers)
    if len(order := order_list(outcome.suites)):
        outcome.tables["order"] = order
        warn(
            f"The study stops after the selection: {len(order):,} record(s) have no waveforms. Download those in "
            'order.csv, and add waveforms = "their folder" to [selection].'
        )
    library = outcome.suites[0].library
    outcome.inputs |= {name.removeprefix(f"{folder.as_posix()}/"): value for name, value in library.inputs.items()}
    outcome.facts["credit"] = library.credit
    outcome.tables["selection"] = _by_stripe(suite.to_frame() for suite in outcome.suites)
    outcome.tables["checks"] = _by_stripe(suite.checks() for suite in outcome.suites)
    outcome.facts["candidates"] = [suite.candidates for suite in outcome.suites]


def _analyse(outcome: Outcome, section: AnalysisSection, seed: int, workers: int | None) -> Responses:
    solver = build_solver(section.solver, section.parameters)
    responses = analyse(
        outcome.suites, solver, component=section.component, direction=section.direction, seed=seed, workers=workers
    )
    outcome.tables["responses"] = responses.to_frame()
    outcome.facts["response_units"] = dict(responses.units)
    return responses


def _fragility_and_risk(outcome: Outcome, responses: Responses, states: list[LimitState], curve: HazardCurve) -> None:
    counts = [count_exceedances(responses, state) for state in states]
    fits = [fit_msa(count) for count in counts]
    if curve.fit is None:
        warn("There is no risk figure: the hazard curve needs at least three points to be extended over all levels.")
    risks = [
        annual_risk(curve, fit).to_dict() | {"status": "ok"}
        if fit.status == "ok" and curve.fit
        else {"state": fit.state, "status": "short_hazard_curve" if fit.status == "ok" else fit.status}
        for fit in fits
    ]
    outcome.tables["counts"] = pd.concat([count.to_frame() for count in counts], ignore_index=True)
    outcome.tables["fragility"] = pd.concat([fit.to_frame() for fit in fits], ignore_index=True)
    outcome.tables["risk"] = pd.DataFrame(risks, columns=["state", "annual_rate", "tail_share", "head_share", "status"])
