"""Everything that a run gave, and its file, `results.h5`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd

from gmselect.records.record import Motion, Record
from hazard.errors import InputError, require_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_KIND = "gmselect results"


@dataclass(frozen=True, eq=False)
class Results:
    """Made by `Study.run` or `load`: `tables` by name, `run` as in run.json, and the selected `motions`, not scaled."""

    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    run: Mapping[str, Any] = field(repr=False)
    motions: Mapping[str, Motion] = field(repr=False)
    folder: Path

    def to_frame(self, name: str | None = None) -> pd.DataFrame:
        """One of the tables: by default, the last of the chain."""
        name = name or next(
            key for key in ("risk", "responses", "selection", "targets", "hazard") if key in self.tables
        )
        require_choice("the table", name, self.tables)
        return self.tables[name].copy()

    def plot(self, name: str | None = None) -> "Figure":
        """One of the report's figures: by default, the last of the chain."""
        from gmselect.report.study_figures import study_figures

        drawers = study_figures(self.tables, self.run)
        name = name or next(key for key in ("fragility", "responses", "suites", "hazard") if key in drawers)
        require_choice("the figure", name, drawers)
        return drawers[name]()

    def summary(self) -> dict[str, Any]:
        """What `gmselect run --json` prints."""

        def rows(name: str, keep: Any = slice(None)) -> list[dict[str, Any]]:
            table = self.tables[name][keep] if name in self.tables else pd.DataFrame()
            return table.astype(object).where(table.notna(), None).to_dict("records")

        checks = self.tables.get("checks")
        return {
            **{key: self.run[key] for key in ("format", "name", "note", "conditioning")},
            "out": str(self.folder),
            "stripes": rows("disaggregation"),
            "failed_checks": [] if checks is None else rows("checks", ~checks["passed"]),
            "fragility": rows("fragility"),
            "risk": rows("risk"),
            **{key: self.run[key] for key in ("warnings", "assumptions", "seconds")},
        }

    @classmethod
    def load(cls, path: str | Path) -> "Results":
        """Open a `results.h5` of this or any earlier release, or the output folder that holds one."""
        path = Path(path, "results.h5") if Path(path).is_dir() else Path(path)
        if not path.exists():
            raise InputError(f"{path}: no such file. Check the path.")
        try:
            with h5py.File(path, "r") as file:
                if file.attrs.get("kind") != _KIND:
                    raise InputError(f"{path}: this is not a results file of gmselect.")
                if (stored := file.attrs["format"]) > FORMAT:
                    raise InputError(f"{path}: format {stored} is from a later gmselect than this one. Upgrade it.")
                tables = {name: _read_table(group) for name, group in file["tables"].items()}
                motions = {group.attrs["record_id"]: _read_motion(group) for group in file["motions"].values()}
                return cls(tables, json.loads(file["run"][()]), motions, path.parent)
        except (OSError, KeyError) as error:
            raise InputError(f"{path}: the file is damaged, or is not HDF5 ({error}). Run the study again.") from None


def save_results(results: Results, path: Path) -> None:
    """Names are attributes and not HDF5 paths, so that any text may be one."""
    with h5py.File(path, "w") as file:
        file.attrs.update(kind=_KIND, format=FORMAT)
        file["run"] = json.dumps(results.run, allow_nan=False)
        tables, motions = (file.create_group(name, track_order=True) for name in ("tables", "motions"))
        for name, table in results.tables.items():
            group = tables.create_group(name, track_order=True)
            for number, (column, values) in enumerate(table.items()):
                data = values.to_numpy()
                data = data if data.dtype.kind in "biuf" else np.array(list(data), dtype=h5py.string_dtype())
                group.create_dataset(str(number), data=data).attrs["name"] = column
        for number, (record_id, motion) in enumerate(results.motions.items()):
            group = motions.create_group(str(number), track_order=True)
            group.attrs["record_id"] = record_id
            for name, record in motion.components.items():
                series = group.create_dataset(name, data=record.acc, fletcher32=True)
                series.attrs.update(unit="g", dt=record.dt, name=record.name, component=record.component)
                series.attrs["history"] = json.dumps(record.history)


def _read_table(group: h5py.Group) -> pd.DataFrame:
    return pd.DataFrame(
        {data.attrs["name"]: list(data.asstr()[()]) if data.dtype.kind == "O" else data[()] for data in group.values()}
    )


def _read_motion(group: h5py.Group) -> Motion:
    return Motion(
        *(
            Record(s[()], s.attrs["dt"], s.attrs["name"], s.attrs["component"], tuple(json.loads(s.attrs["history"])))
            for s in group.values()
        )
    )
