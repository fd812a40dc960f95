"""The Library: what is known of each recording, its waveforms, and its intensity measures."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gmselect.intensity.measures import intensity_measures
from gmselect.parallel import ordered_map
from gmselect.records.record import Motion
from hazard.arrays import Array
from hazard.errors import InputError, suggestion
from hazard.ims import IM, parse_im

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEXT_COLUMNS = ("record_id", "event", "station")
NUMBER_COLUMNS = ("mag", "rrup", "rjb", "vs30", "max_period")


class Library:
    """Recordings to select from.

    `metadata` has a row for each of `motions`, with its `record_id` and any of `event`, `station`, `mag`,
    `rrup` and `rjb` (km), `vs30` (m/s) and `max_period`, the longest usable period (s). `credit` is shown with
    every result, and is the place to say that motions are simulated. `inputs` holds the hashes of the sources.
    """

    def __init__(
        self,
        metadata: pd.DataFrame,
        motions: Mapping[str, Motion],
        *,
        name: str = "",
        credit: str = "",
        inputs: Mapping[str, str] | None = None,
    ) -> None:
        self._metadata = _standard(metadata)
        self._motions = motions
        self._values: dict[tuple[IM, str], Array] = {}
        self._name, self._credit, self._inputs = name, credit, dict(inputs or {})
        if absent := [key for key in self._metadata["record_id"] if key not in motions]:
            raise InputError(f"the metadata list the record {absent[0]!r}, but there is no motion of that name.")

    def __len__(self) -> int:
        return len(self._metadata)

    def __repr__(self) -> str:
        return f"Library({self.name!r}, {len(self)} records)"

    @property
    def name(self) -> str:
        return self._name

    @property
    def credit(self) -> str:
        return self._credit

    @property
    def inputs(self) -> Mapping[str, str]:
        return dict(self._inputs)

    def motion(self, record_id: str) -> Motion:
        """The recording as it was made, not scaled."""
        if record_id not in self._motions:
            raise InputError(f"the library has no record {record_id!r}. {suggestion(str(record_id), self._motions)}")
        return self._motions[record_id]

    def measure(
        self, ims: Mapping[IM, str] | Sequence[str | IM], *, combine: str = "rotd50", workers: int | None = None
    ) -> pd.DataFrame:
        """A row per record and a column per IM. A mapping gives each IM its own way to `combine` the pair."""
        wanted = [(parse_im(im), ims[im] if isinstance(ims, Mapping) else combine) for im in ims]  # type: ignore[index]
        lacking = [key for key in dict.fromkeys(wanted) if key not in self._values]

        def of_record(record_id: str) -> list[float]:
            motion = self.motion(record_id)
            values = {
                way: intensity_measures(motion, [im for im, other in lacking if other == way], combine=way)
                for way in {way for _, way in lacking}
            }
            return [values[way][str(im)] for im, way in lacking]

        ids = list(self._metadata["record_id"])
        if lacking:
            rows = np.array(ordered_map("Measuring the records", of_record, ids, workers))
            self._values.update(zip(lacking, rows.T, strict=True))
        columns = {str(im): self._values[im, way] for im, way in wanted}
        return pd.DataFrame(columns, index=pd.Index(ids, name="record_id"))

    def to_frame(self) -> pd.DataFrame:
        return self._metadata.copy()

    def plot(self) -> "Figure":
        from gmselect.report.figures import library_figure

        return library_figure(self._metadata)


def _standard(metadata: pd.DataFrame) -> pd.DataFrame:
    if "record_id" not in metadata or metadata.empty:
        raise InputError("a library needs at least one record, and a record_id column.")
    table = metadata.reset_index(drop=True)
    columns = {name: table[name].fillna("").astype(str) if name in table else "" for name in TEXT_COLUMNS}
    columns |= {name: table[name].astype(float) if name in table else np.nan for name in NUMBER_COLUMNS}
    table = pd.DataFrame(columns).join(table.drop(columns=list(columns), errors="ignore"))
    if (twice := table["record_id"].duplicated()).any():
        raise InputError(f"the record {table['record_id'][twice].iloc[0]!r} is listed twice. Keep one.")
    return table
