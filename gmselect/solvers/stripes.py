"""Multiple-stripe analysis: a solver run on every scaled record of every suite."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gmselect.parallel import ordered_map
from gmselect.solvers.protocol import Excitation, Solver
from hazard.errors import InputError, require_choice, warn
from hazard.ims import IM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gmselect.selection.suite import Suite

COMPONENTS = ("h1", "h2", "both", "random")
DIRECTIONS = ("worse", "normal", "inverse")


@dataclass(frozen=True, eq=False)
class Responses:
    """Made by `analyse`. `units` has the unit of each response, and `im` is that of the stripes' levels."""

    im: IM
    units: Mapping[str, str]
    _table: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row per analysis. Where its `status` is not `ok`, the responses are NaN."""
        return self._table.copy()

    def plot(self) -> "Figure":
        from gmselect.report.figures import responses_figure

        return responses_figure(self._table, self.units, self.im, {})


def analyse(
    suites: Sequence["Suite"],
    solver: Solver,
    *,
    component: str = "h1",
    direction: str = "worse",
    seed: int | np.random.SeedSequence = 1,
    workers: int | None = None,
) -> Responses:
    """`component` may be `both`, for two analyses a record, or `random`, for a seeded choice.

    The direction `worse` runs both polarities, and keeps the larger value of each response.
    """
    require_choice("the component", component, COMPONENTS)
    require_choice("the direction", direction, DIRECTIONS)
    conditioning = {suite.target.conditioning for suite in suites}
    if len(conditioning) != 1:
        raise InputError("the stripes must be at least one suite, and all be conditioned on the same IM.")
    rng = np.random.default_rng(seed)
    plan = [
        (stripe, suite, record_id, scale, name)
        for stripe, suite in enumerate(suites, 1)
        for record_id, scale in zip(suite.record_ids, suite.scales, strict=True)
        for name in {"both": ["h1", "h2"], "random": [f"h{rng.integers(1, 3)}"]}.get(component, [component])
    ]

    def run(step: tuple[int, "Suite", str, float, str]) -> dict[str, Any]:
        stripe, suite, record_id, scale, name = step
        components = suite.library.motion(record_id).components
        if name not in components:
            raise InputError(f'{record_id} has one horizontal component. Use component = "h1", or select pairs only.')
        record = components[name].scaled(scale)
        polarities = ("normal", "inverse") if direction == "worse" else (direction,)
        status, values = _outcome(solver, [Excitation.from_record(record, polarity) for polarity in polarities])
        row = {"stripe": stripe, "level": suite.level, "record_id": record_id, "component": name}
        return row | {"direction": direction, "status": status, **solver.parameters, **values}

    table = pd.DataFrame(ordered_map("Running the analyses", run, plan, workers))
    if len(failed := table[table["status"] != "ok"]):
        first = failed.iloc[0]
        warn(f"{len(failed)} of {len(table)} analyses gave no result. {first.record_id} {first.status}.")
    return Responses(conditioning.pop(), dict(solver.responses), table)


def _outcome(solver: Solver, excitations: Sequence[Excitation]) -> tuple[str, dict[str, float]]:
    nothing = dict.fromkeys(solver.responses, math.nan)
    try:
        results = [solver.solve(excitation) for excitation in excitations]
        values = {name: float(np.max([result[name] for result in results])) for name in solver.responses}
    except Exception as error:  # one analysis must not cost the others
        return f"failed: {type(error).__name__}: {error}", nothing
    if any(map(math.isnan, values.values())):
        return "failed: a response is NaN", nothing
    return "ok", values
