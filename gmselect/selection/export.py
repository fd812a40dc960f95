"""Scaled suites as files for other programs, with a manifest."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gmselect.records.peer import write_at2
from gmselect.selection.suite import Suite
from gmselect.spreadsheet import write_csv
from hazard.progress import advance


def file_stem(record_id: str, taken: set[str]) -> str:
    """A name that is safe on any system, and that differs from those `taken` even where case is ignored."""
    stem = base = re.sub(r"[^A-Za-z0-9-]+", "_", record_id).strip("_-")[:80] or "record"
    number = 1
    while stem.lower() in taken:
        number += 1
        stem = f"{base}-{number}"
    taken.add(stem.lower())
    return stem


def export_suites(suites: Sequence[Suite], folder: str | Path) -> pd.DataFrame:
    """Write each scaled component as PEER AT2 in g, a folder per stripe. Returns `manifest.csv` as a table."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for stripe, suite in enumerate(suites, 1):
        advance("Writing the records", stripe - 1, len(suites))
        (folder / f"stripe_{stripe}").mkdir(exist_ok=True)
        taken: set[str] = set()
        for (record_id, motion), scale in zip(suite.motions().items(), suite.scales, strict=True):
            stem = file_stem(record_id, taken)
            for component, record in motion.components.items():
                file = f"stripe_{stripe}/{stem}_{component}.AT2"
                write_at2(record, folder / file)
                rows.append((stripe, record_id, component, file, record.dt, record.npts, scale, "g"))
    manifest = pd.DataFrame(rows, columns=["stripe", "record_id", "component", "file", "dt", "npts", "scale", "unit"])
    write_csv(manifest, folder / "manifest.csv")
    return manifest
