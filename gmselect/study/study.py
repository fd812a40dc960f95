"""A study: one file that describes the chain, and one call that runs it."""

import json
import platform
import warnings
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gmselect.parallel import worker_count
from gmselect.selection.export import export_suites
from gmselect.selection.ordering import peer_searches
from gmselect.settings_files import defaults_applied
from gmselect.spreadsheet import write_csv
from gmselect.study.folder import replacing
from gmselect.study.results import FORMAT, Results, save_results
from gmselect.study.settings import Settings, read_settings
from gmselect.study.stages import Outcome, run_stages
from hazard.errors import Assumption, collected, located
from hazard.text import file_hash

_PACKAGES = ("gmselect", "openquake.engine", "numpy", "scipy", "numba", "pandas")
_ONLY_IN_HDF5 = ("target_quantiles", "manifest")


@dataclass(frozen=True)
class Study:
    """Made by `from_file`."""

    path: Path
    _settings: Settings = field(repr=False)
    _hash: str = field(repr=False)
    _folder: Path = field(repr=False)  # absolute, in case the working directory changes

    @classmethod
    def from_file(cls, path: str | Path) -> "Study":
        """Read and check a study file, or the `study.toml` in a folder."""
        path = Path(path, "study.toml") if Path(path).is_dir() else Path(path)
        return cls(path, read_settings(path), file_hash(path), path.absolute().parent)

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of what the file says, with the defaults filled in."""
        return self._settings.model_dump()

    def run(self, out: str | Path | None = None, *, workers: int | None = None) -> Results:
        """Run as far as the sections go, and write the output folder: by default, `results` beside the file."""
        from gmselect.report.page import render_page

        worker_count(workers)
        path = self.path if self.path.absolute().parent == self._folder else self._folder / self.path.name
        out = path.parent / "results" if out is None else Path(out)
        started = datetime.now(UTC).isoformat(timespec="seconds")
        with replacing(out) as folder:
            with collected() as notes:
                outcome = run_stages(self._settings, path, workers)
                with outcome.timed("export"), located(f"{path}, [export]"):
                    self._export(outcome, folder)
            run = self._describe(outcome, notes, started)
            with outcome.timed("report"):
                (folder / "report.html").write_text(render_page(outcome.tables, run), encoding="utf-8")
            run["seconds"] = outcome.seconds
            selected = {key: suite.library for suite in outcome.suites for key in suite.record_ids}
            motions = {key: library.motion(key) for key, library in selected.items() if library.has_waveforms(key)}
            results = Results(outcome.tables, run, motions, out)
            save_results(results, folder / "results.h5")
            (folder / "run.json").write_text(json.dumps(run, indent=2, allow_nan=False) + "\n", encoding="utf-8")
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return results

    def _export(self, outcome: Outcome, folder: Path) -> None:
        if "order" in outcome.tables:
            if searches := peer_searches(outcome.tables["order"]["record_id"].tolist()):
                (folder / "order.txt").write_text(searches, encoding="ascii")
        elif outcome.suites:
            options = self._settings.export.options() if self._settings.export else None
            outcome.tables["manifest"] = export_suites(outcome.suites, folder / "records", options)
        for name, table in outcome.tables.items():
            if name not in _ONLY_IN_HDF5:
                write_csv(table, folder / f"{name}.csv")

    def _describe(self, outcome: Outcome, notes: list[Warning], started: str) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **self._settings.model_dump(include={"name", "note", "seed"}),
            "started": started,
            "versions": {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()},
            "warnings": [str(note) for note in notes if not isinstance(note, Assumption)],
            "assumptions": [str(note) for note in notes if isinstance(note, Assumption)],
            "settings": self.settings,
            "defaults": dict(defaults_applied(self._settings)),
            **outcome.facts,
            "inputs": {self.path.name: self._hash} | outcome.inputs,
        }
