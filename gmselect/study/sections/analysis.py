"""`[analysis]` and `[limit_states]`."""

from typing import Literal, Self

from pydantic import model_validator

from gmselect.solvers.bundled import build_solver
from gmselect.study.sections.base import Finite, Section


class AnalysisSection(Section):
    method: Literal["msa"] = "msa"
    solver: str
    component: Literal["h1", "h2", "both", "random"] = "h1"
    direction: Literal["worse", "normal", "inverse"] = "worse"
    parameters: dict[str, Finite] = {}

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        build_solver(self.solver, self.parameters)
        return self


class LimitStateSection(Section):
    response: str
    above: Finite
