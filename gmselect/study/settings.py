"""What a study file may say, and how its sections must fit together."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from gmselect.settings_files import read_toml, validated
from gmselect.solvers.bundled import build_solver
from gmselect.study.sections.analysis import AnalysisSection, LimitStateSection
from gmselect.study.sections.base import Section, key
from gmselect.study.sections.hazard import HazardSection
from gmselect.study.sections.selection import ExportSection, SelectionSection, SimulationSection
from gmselect.study.sections.target import TargetSection
from hazard.errors import InputError, located, require_choice

FORMAT = 1
_BUILDS_ON = {
    "selection": "target",
    "simulation": "selection",
    "export": "selection",
    "analysis": "selection",
    "limit_states": "analysis",
}


class Settings(Section):
    format: Literal[1] = key(..., "The file's format")
    name: str = key("Study", "The report's title")
    note: str = key("", "Shown with every result and figure. Say here what is made up or assumed")
    seed: int = key(1, "For the selection and for all sampling", ge=0)
    hazard: HazardSection | None = None
    target: TargetSection | None = None
    selection: SelectionSection | None = None
    simulation: SimulationSection | None = None
    export: ExportSection | None = None
    analysis: AnalysisSection | None = None
    limit_states: dict[str, LimitStateSection] = {}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for section, needed in _BUILDS_ON.items():
            if getattr(self, section) and not getattr(self, needed):
                raise InputError(f"[{section}] builds on [{needed}]. Add that section.")
        self._check_hazard()
        if self.selection and self.target:
            if self.simulation and "simulated" not in self.selection.library:
                raise InputError('[simulation] is not used. Add "simulated" to library, or remove it.')
            if not self.target.is_spectrum:
                with located("[selection]"):
                    self.selection.refuse("artificial match meet_rule", "is for a spectrum. Remove it.")
        for name, state in self.limit_states.items():
            assert self.analysis
            with located(f"[limit_states] {name}"):
                solver = build_solver(self.analysis.solver, self.analysis.parameters)
                require_choice("the response", state.response, solver.responses)
        return self

    def _check_hazard(self) -> None:
        hazard, target = self.hazard, self.target
        method = target.method if target else ""
        if hazard is None:
            if method not in ("code", "spectrum") or (target and target.return_periods):
                raise InputError("hazard is missing. Add a [hazard] section.")
            return
        has_ruptures = bool(hazard.job or hazard.scenarios or hazard.disaggregation)
        if method == "scenario":
            if has_ruptures or hazard.curve:
                raise InputError('method = "scenario" takes only gmm and vs30 from [hazard]. Remove its other inputs.')
        elif not (has_ruptures or hazard.curve):
            raise InputError("[hazard] has no input. Add job, scenarios, disaggregation or curve.")
        elif method in ("cs", "gcim") and not has_ruptures:
            raise InputError(
                f"{method.upper()} needs the earthquakes behind the curve. Add disaggregation to [hazard]."
            )
        elif method == "uhs" and not (hazard.job or hazard.curve):
            raise InputError("a UHS needs the hazard at several periods. Add curve to [hazard].")
        if target and hazard.job and method in ("cs", "gcim") and not (target.levels or target.return_periods):
            raise InputError("[target] needs its stripes. Add levels or return_periods.")
        if (hazard.branch == "closest" or hazard.check_discretisation) and not (target and target.conditioning):
            raise InputError('branch = "closest" and check_discretisation need a conditioning IM in [target].')


def read_settings(path: Path) -> Settings:
    return validated(Settings, read_toml(path, FORMAT), path)
