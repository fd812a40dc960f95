"""A suite: the records of one stripe, scaled to its level."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gmselect.library.library import Library
from gmselect.records.record import Motion
from gmselect.selection.checks import ks_critical, ks_statistic
from gmselect.selection.screening import Screens, distances
from gmselect.targets.target import Target
from hazard.arrays import Array, freeze_fields

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Suite:
    """Made by `select`. `values` is (records, target.ims), scaled; `candidates` passed the `screens`."""

    target: Target = field(repr=False)
    library: Library
    record_ids: tuple[str, ...]
    scales: Array
    values: Array = field(repr=False)
    candidates: int
    screens: Screens = field(repr=False)

    def __post_init__(self) -> None:
        freeze_fields(self, "scales", "values")

    def __len__(self) -> int:
        return len(self.record_ids)

    @property
    def level(self) -> float:
        return self.target.level

    def motions(self) -> dict[str, Motion]:
        """The scaled recordings. One factor scales every component of each."""
        pairs = zip(self.record_ids, self.scales, strict=True)
        return {record_id: self.library.motion(record_id).scaled(scale) for record_id, scale in pairs}

    def checks(self) -> pd.DataFrame:
        """For each IM, the KS test at 5 %, and the errors of the median and of sigma, as fractions."""
        target, logs = self.target, np.log(self.values)
        ks = ks_statistic(np.column_stack([target.cdf(im, self.values[:, i]) for i, im in enumerate(target.ims)]))
        return pd.DataFrame(
            {
                "im": [str(im) for im in target.ims],
                "ks": ks,
                "ks_critical": ks_critical(len(self)),
                "passed": ks <= ks_critical(len(self)),
                "median_error": np.exp(logs.mean(axis=0)) / target.median - 1,
                "sigma_error": logs.std(axis=0, ddof=1) / target.sigma - 1 if len(self) > 1 else np.nan,
            }
        )

    def to_frame(self) -> pd.DataFrame:
        """A row per record, with its IMs as scaled."""
        known = self.library.to_frame().set_index("record_id")
        names = ["event", "station", "mag", "rrup", "vs30"]
        if self.screens.substitute_distance:
            known, names = known.join(distances(known, self.screens)), [*names, "distance", "distance_kind"]
        known = known.loc[list(self.record_ids)]
        columns = {"level": self.level, "record_id": list(self.record_ids), "scale": self.scales}
        columns |= {name: known[name].to_numpy() for name in names}
        columns[str(self.target.conditioning)] = self.level
        return pd.DataFrame(columns | dict(zip(map(str, self.target.ims), self.values.T, strict=True)))

    def plot(self) -> "Figure":
        from gmselect.report.figures import suites_figure

        return suites_figure({self.target.conditioning.at(self.level): (self.target.to_frame(), self.to_frame())})
