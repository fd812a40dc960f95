from dataclasses import dataclass, field

import pytest

import gmselect as gm
from hazard import G
from support import made_up_library, one_row_table


@dataclass
class Peak:
    """A user's solver: the largest positive acceleration, which it cannot take above `limit`."""

    limit: float = 100
    parameters: dict = field(default_factory=dict)
    responses: dict = field(default_factory=lambda: {"peak": "m/s2"})

    def solve(self, excitation):
        if excitation.horizontal.max() > self.limit:
            raise ArithmeticError("no convergence")
        return {"peak": excitation.horizontal.max()}


@pytest.fixture(scope="module")
def suites():
    library, table = made_up_library(12), one_row_table({"PGA": 0.3, "PGV": 20})
    return [gm.select(gm.gcim(table, "PGA", level, ["PGV"]), library, 6) for level in (0.2, 0.4)]


@pytest.mark.parametrize("component", ["h1", "h2", "both", "random"])
@pytest.mark.parametrize(
    ("direction", "of"), [("normal", max), ("inverse", lambda a: -min(a)), ("worse", lambda a: max(abs(a)))]
)
def test_the_solver_gets_the_scaled_component_in_si(suites, component, direction, of):
    table = gm.analyse(suites, Peak(), component=component, direction=direction).to_frame()
    assert len(table) == (24 if component == "both" else 12)
    assert set(table["component"]) == ({component} if component[0] == "h" else {"h1", "h2"})
    for row in table.itertuples():
        assert row.peak == pytest.approx(
            G * of(suites[row.stripe - 1].motions()[row.record_id].components[row.component].acc)
        )


def test_a_failed_analysis_is_kept_and_never_counted_as_safe(suites):
    with pytest.warns(gm.ResultWarning, match="6 of 12 analyses gave no result"):
        responses = gm.analyse(suites, Peak(limit=0.3 * G))
    assert responses.to_frame()["status"].iloc[-1] == "failed: ArithmeticError: no convergence"
    assert gm.fit_msa(gm.count_exceedances(responses, gm.LimitState("a", "peak", 2))).status == "failed_analyses"
