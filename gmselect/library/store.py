"""The library file: metadata, intensity measures and waveforms in one HDF5 file."""

import hashlib
import json
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from gmselect import hdf
from gmselect.library.contents import Contents, Skipped, Waveform, standard_metadata
from gmselect.library.tabulated import Tabulated
from gmselect.records.record import Motion
from hazard.progress import advance

FORMAT = 1
_opened = partial(hdf.opened, what="library", newest=FORMAT, remedy="Build the library again.")


def _group_name(record_id: str) -> str:
    """From the name alone, so that a library that is open still finds its records after more are added."""
    return hashlib.sha256(record_id.encode()).hexdigest()[:32]


def write_store(contents: Contents, path: Path) -> None:
    about = {name: getattr(contents, name) for name in ("name", "credits", "inputs", "skipped", "notes")}
    layout = {key: waveform.components for key, waveform in contents.waveforms.items()}
    ids = pd.Index(contents.ids)
    with h5py.File(path, "w") as file:
        file.attrs.update(kind="gmselect library", format=FORMAT)
        file["about"] = json.dumps(about | {"components": layout})
        hdf.write_table(file, "metadata", contents.metadata)
        measures, waveforms = file.create_group("measures", track_order=True), file.create_group("waveforms")
        for number, table in enumerate(contents.tables):
            group = measures.create_group(str(number))
            group.attrs.update(source=table.source, combine=table.combine, computed=table.computed)
            group["ims"] = np.array(list(table.values), dtype=h5py.string_dtype())
            group.create_dataset("rows", data=ids.get_indexer(table.values.index), fletcher32=True)
            group.create_dataset("values", data=table.values.to_numpy(), fletcher32=True)
        for done, (key, waveform) in enumerate(contents.waveforms.items()):
            advance("Writing the library", done, len(layout))
            hdf.write_motion(waveforms, _group_name(key), key, waveform.load())


def read_store(path: Path) -> Contents:
    with _opened(path) as file:
        about = json.loads(file["about"][()])
        metadata = standard_metadata(hdf.read_table(file["metadata"]))
        ids = pd.Index(metadata["record_id"])
        tables = [
            Tabulated(
                group.attrs["source"],
                group.attrs["combine"],
                pd.DataFrame(group["values"][()], index=ids[group["rows"][()]], columns=group["ims"].asstr()[()]),
                bool(group.attrs["computed"]),
            )
            for group in file["measures"].values()
        ]
        waveforms = {
            key: Waveform(tuple(components), partial(_read_waveform, path.absolute(), key))
            for key, components in about["components"].items()
        }
        skipped = [Skipped(*entry) for entry in about["skipped"]]
        return Contents(
            about["name"], metadata, waveforms, tables, about["credits"], about["inputs"], skipped, about["notes"]
        )


def _read_waveform(path: Path, record_id: str) -> Motion:
    with _opened(path) as file:
        return hdf.read_motion(file["waveforms"][_group_name(record_id)])
