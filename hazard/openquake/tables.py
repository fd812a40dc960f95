"""Rupture tables whose rows come from the cache, and from the worker where the cache lacks them."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hazard.arrays import Array
from hazard.errors import InputError, assume, located, require_choice, warn
from hazard.ims import IM, parse_im
from hazard.openquake import process
from hazard.openquake.cache import Entry, digest, folder_for, publish, staging
from hazard.ruptures import Chunk, RuptureTable
from hazard.text import file_hash, read_bytes

ModelChoice = Mapping[str, str | Mapping[str, str]]
KINDS = ("SA", "PGA", "PGV", "CAV", "IA", "RSD575", "RSD595")


def read_job(path: str | Path, site: int = 0, *, gmm_for: ModelChoice | None = None) -> RuptureTable:
    """The rupture table of an OpenQuake job at one of its sites, numbered as in OpenQuake's exports.

    `gmm_for` names the model for a kind of IM, in place of the job's or the default one: either
    `{"CAV": "CampbellBozorgnia2019"}`, or by tectonic region, `{"CAV": {"Active Shallow Crust": ...}}`.
    """
    path = Path(path)
    read_bytes(path)
    parent = folder_for(file_hash(path), site)
    entry = _current(parent, path)
    with located(path):
        if entry is None:
            with staging(parent) as folder:
                request: dict[str, Any] = {"path": str(path.absolute()), "site": site, "folder": str(folder)}
                if process.call("job", **request) == "compile":
                    process.call("job", compiled=True, **request)
                    process.stop()
                entry = Entry(parent / digest(Entry(folder).read_index()["inputs"]))
                publish(folder, entry.folder)
        store = _CachedStore(entry, gmm_for or {})
    index = store.index
    inputs = {path.name: file_hash(path)} | index["inputs"]
    where = {name: index["site"][name] for name in ("lon", "lat", "vs30") if name in index["site"]}
    return RuptureTable(store, index["truncation"], where, inputs, tuple(map(parse_im, index["ims"])))


def _current(parent: Path, job: Path) -> Entry | None:
    """The entry, among those for this job file, that was built from the files now beside it."""
    hashes: dict[str, str | None] = {}
    for entry in map(Entry, parent.glob("[!.]*")):
        if entry.is_whole():
            inputs = entry.read_index()["inputs"]
            for name in inputs.keys() - hashes.keys():
                hashes[name] = file_hash(job.parent / name) if (job.parent / name).is_file() else None
            if all(hashes[name] == value for name, value in inputs.items()):
                return entry
    return None


def scenario_store(
    chunks: Sequence[Mapping[str, Sequence[float]]],
    models: Mapping[str, float],
    site: Mapping[str, float],
    assumed: Mapping[str, str],
    gmm_for: ModelChoice,
) -> "_CachedStore":
    """Rows for ruptures given as columns. `assumed` holds the rule behind each column that was filled in."""
    request: dict[str, Any] = {"chunks": chunks, "models": [*models.items()], "site": site, "assumed": assumed}
    entry = Entry(folder_for(request))
    if not entry.is_whole():
        with staging(entry.folder.parent) as folder:
            process.call("scenarios", folder=str(folder), **request)
            publish(folder, entry.folder)
    return _CachedStore(entry, gmm_for)


def _tell(notes: Mapping[str, Sequence[str]]) -> None:
    for message in notes["assumptions"]:
        assume(message)
    for message in notes["warnings"]:
        warn(message)


class _CachedStore:
    def __init__(self, entry: Entry, gmm_for: ModelChoice) -> None:
        self._entry = entry
        self.index = entry.read_index()
        self._weights = [np.array(region["weights"]).T for region in self.index["regions"]]
        self._components: dict[tuple[int, IM], list[str]] = {}
        self._choices = {}
        for name, choice in gmm_for.items():
            with located("gmm_for"):
                kind = "SA" if name.strip().upper() == "SA" else str(parse_im(name))
                require_choice("the kind of IM", kind, KINDS)
                for region in () if isinstance(choice, str) else choice:
                    require_choice("the tectonic region", region, self.index["region_names"])
            self._choices[kind] = choice
        _tell(self.index)

    def __len__(self) -> int:
        return len(self.index["chunks"])

    def _choice(self, region: int, im: IM) -> str | None:
        choice = self._choices.get(im.kind)
        if choice is None or isinstance(choice, str):
            return choice
        return choice.get(self.index["regions"][region]["name"])

    def _key(self, region: int, im: IM) -> str:
        return digest(str(im), self._choice(region, im))

    def _load(self, path: Path) -> Any:
        try:
            return np.load(path, mmap_mode="r")
        except (OSError, ValueError, EOFError):
            raise InputError(f"the cache is damaged. Delete {self._entry.folder} and run again.") from None

    def chunk(self, index: int) -> Chunk:
        ruptures = self._load(self._entry.ruptures(index))
        weights = self._weights[self.index["chunks"][index]][:, ruptures["group"]]
        return Chunk(np.array(ruptures["mag"]), np.array(ruptures["rrup"]), weights * np.array(ruptures["rate"]))

    def prepare(self, ims: Sequence[IM], indices: Sequence[int]) -> None:
        for im in ims:
            if im.kind not in KINDS or im.vertical:
                raise InputError(f"the hazard of {im} cannot be computed. Choose from: {', '.join(KINDS)}.")
        regions = {index: self.index["chunks"][index] for index in indices}
        tasks = []
        for index, region in regions.items():
            lacking = [
                {"im": str(im), "choice": self._choice(region, im), "key": key}
                for im, key in ((im, self._key(region, im)) for im in ims)
                if not (self._entry.moments(index, key).exists() and self._entry.notes(region, key).exists())
            ]
            if lacking:
                tasks.append((index, lacking))
        if tasks:
            process.call("evaluate", folder=str(self._entry.folder), tasks=tasks)
        for region in dict.fromkeys(regions.values()):
            for im in ims:
                if (region, im) not in self._components:
                    notes = json.loads(self._entry.notes(region, self._key(region, im)).read_bytes())
                    self._components[region, im] = notes["components"]
                    _tell(notes)

    def moments(self, index: int, im: IM) -> tuple[Array, Array]:
        stored = self._load(self._entry.moments(index, self._key(self.index["chunks"][index], im)))
        mean, sigma = np.array(stored, dtype=float)
        return mean, sigma

    def components(self, index: int, im: IM) -> Sequence[str]:
        return self._components[self.index["chunks"][index], im]
