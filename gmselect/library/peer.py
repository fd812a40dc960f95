"""A download from PEER's ground-motion database: AT2 files, described by `_SearchResults.csv`."""

from collections import defaultdict
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from gmselect.library.library import Library
from gmselect.records.reading import read_record
from gmselect.records.record import Motion
from hazard.errors import InputError, located, warn
from hazard.progress import advance
from hazard.tables import Table, build_table, find_rows
from hazard.text import file_hash, read_text

CREDIT = "Records from the PEER NGA ground-motion database (Pacific Earthquake Engineering Research Center)."
_RSN = "Record Sequence Number"
_FILES = ("Horizontal-1 Acc. Filename", "Horizontal-2 Acc. Filename", "Vertical Acc. Filename")
_NUMBERS = {"mag": "Magnitude", "rrup": "Rrup", "rjb": "Rjb", "vs30": "Vs30", "frequency": "Lowest Useable Frequency"}
_MISSING = ("", "-", "-999", "-999.0", "-999,0")


def read_search_results(path: Path) -> Table:
    """The block of metadata. The spectra below it are not needed: they are computed from the records."""
    header, rows = find_rows(read_text(path), path, {name: (name,) for name in (_RSN, *_FILES[:2])})
    # The block ends at PEER's notes, which have one cell a line.
    return build_table(path, header, list(takewhile(lambda row: any(row[1][1:]), rows)))


def _metadata(table: Table) -> pd.DataFrame:
    def text(name: str) -> list[str]:
        return table.text(table.column(name))

    numbers = {key: table.numbers(table.column(name), missing=_MISSING) for key, name in _NUMBERS.items()}
    frequency = numbers.pop("frequency")
    return pd.DataFrame(
        {
            "record_id": [f"RSN{rsn:.0f}" for rsn in table.numbers(table.column(_RSN))],
            # PEER writes the comma in "Tabas, Iran" as an underscore.
            "event": [name.replace("_", ",") for name in text("Earthquake Name")],
            "station": text("Station Name"),
            **numbers,
            "max_period": 1 / np.where(frequency > 0, frequency, np.nan),
            "h1": text(_FILES[0]),
            "h2": text(_FILES[1]),
            "v": text(_FILES[2]) if table.find(_FILES[2]) is not None else "",
        }
    )


def read_peer_folder(folder: Path) -> Library:
    """Several downloads may lie in one folder, or in folders under it."""
    files: dict[str, list[Path]] = defaultdict(list)
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not path.name.startswith("."):
            files[path.name.lower()].append(path)
    listings = [p for name, paths in files.items() for p in paths if "searchresults" in name and name.endswith(".csv")]
    if not listings:
        held = "has no _SearchResults.csv" if files else "is empty"
        raise InputError(f"{folder}: the folder {held}. Unpack the whole PEER download into it.")
    listed = pd.concat(_metadata(read_search_results(path)) for path in listings).drop_duplicates("record_id")

    def find(name: str) -> Path | None:
        return next(iter(files.get(name.replace("\\", "/").split("/")[-1].lower(), ())), None)

    motions, used, absent, no_vertical = {}, list(listings), [], []
    for done, row in enumerate(listed.itertuples()):
        advance("Reading the records", done, len(listed))
        h1, h2, vertical = find(row.h1), find(row.h2), find(row.v)
        if h1 is None or h2 is None:
            absent.append(row.record_id)
            continue
        if vertical is None and row.v.strip("- "):
            no_vertical.append(row.record_id)
        paths = [h1, h2, vertical] if vertical else [h1, h2]
        records = [read_record(path) for path in paths]
        with located(f"{h1} and {h2.name}"):
            motions[row.record_id] = Motion(*records)
        used += paths
    if not motions:
        raise InputError(f"{folder}: none of the AT2 files that {listings[0].name} lists is here. Download them too.")
    unlisted = [name for name, paths in files.items() if name.endswith(".at2") and not {*paths} & {*used}]
    for names, what in (
        (absent, "listed record(s) lack a horizontal AT2 file, and are left out"),
        (no_vertical, "record(s) lack the vertical AT2 file that is listed for them"),
        (
            [files[name][0].name for name in unlisted],
            "AT2 file(s) belong to no complete listed record, and are left out",
        ),
    ):
        if names:
            warn(f"{folder}: {len(names)} {what}: {', '.join(names[:10])}{', ...' * (len(names) > 10)}.")
    metadata = listed[listed["record_id"].isin(motions)].drop(columns=["h1", "h2", "v"])
    inputs = {path.relative_to(folder).as_posix(): file_hash(path) for path in used}
    return Library(metadata, motions, name=folder.resolve().name, credit=CREDIT, inputs=inputs)
