"""Finished analyses, kept as they arrive, each under a hash of all that it depends on."""

import hashlib
import inspect
import json
import pickle
import sqlite3
import types
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from gmselect import solvers
from hazard.errors import InputError

FORMAT = 1
_MARK = 0x676D7331  # SQLite's application id: "gms1"
Result = tuple[str, dict[str, float]]  # the status, and the values


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def get(self, keys: Sequence[str]) -> Iterator[tuple[str, Result]]:
        for start in range(0, len(keys), 500):
            part = keys[start : start + 500]
            query = f"SELECT key, status, found FROM analyses WHERE key IN ({','.join('?' * len(part))})"
            for key, status, found in self._connection.execute(query, part).fetchall():
                yield key, (status, json.loads(found))

    def put(self, results: Iterable[tuple[str, Result]]) -> None:
        with self._connection:
            rows = ((key, status, json.dumps(found)) for key, (status, found) in results)
            self._connection.executemany("INSERT OR REPLACE INTO analyses VALUES (?, ?, ?)", rows)


@contextmanager
def opened(path: Path) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(path, timeout=60)) as connection:
            mark, stored, tables = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "schema_version")
            )
            if tables and mark != _MARK:
                raise InputError(f"{path} is not a store of gmselect's analyses. Move it.")
            if stored > FORMAT:
                raise InputError(f"{path}: format {stored} is from a later gmselect than this one. Upgrade it.")
            if not tables:
                connection.executescript(
                    f"BEGIN; PRAGMA application_id = {_MARK}; PRAGMA user_version = {FORMAT};"
                    "CREATE TABLE IF NOT EXISTS analyses (key TEXT PRIMARY KEY, status TEXT, found TEXT); COMMIT;"
                )
            yield Store(connection)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: the stored analyses cannot be used ({error}). Move the file, to start afresh."
        ) from None


@cache
def _our_code() -> bytes:
    """So that a corrected solver never serves its old results."""
    files = sorted(Path(solvers.__file__).parent.rglob("*.py"))
    return hashlib.sha256("".join(file.read_text(encoding="utf-8") for file in files).encode()).digest()


def fingerprint(value: object) -> str:
    digest = hashlib.sha256()
    for part in _parts(value, 0):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


def _parts(value: object, depth: int) -> Iterator[bytes]:
    """Data by value and code by its source. What a user's code imports or reads is not followed."""
    inner: Iterable[object] = ()
    if isinstance(value, bytes | np.ndarray):
        yield bytes(value)
    elif isinstance(value, str | int | float | Path | None) or depth > 12:
        yield repr(value).encode()
    elif isinstance(value, Mapping):
        inner = [sorted(value.items(), key=lambda item: str(item[0]))]
    elif isinstance(value, list | tuple):
        inner = [len(value), *value]
    elif isinstance(value, partial):
        inner = [value.func, value.args, value.keywords]
    elif isinstance(value, type | types.FunctionType):
        ours = value.__module__.startswith("gmselect.")
        yield value.__qualname__.encode() + (_our_code() if ours else _source(value).encode())
        inner = [] if ours else [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    elif is_dataclass(value):
        inner = [type(value), *(getattr(value, each.name) for each in fields(value) if each.compare)]
    elif hasattr(value, "__dict__"):
        inner = [type(value), vars(value)]
    else:
        yield pickle.dumps(value)
    for each in inner:
        yield from _parts(each, depth + 1)


def _source(code: type | types.FunctionType) -> str:
    with suppress(OSError, TypeError):
        return inspect.getsource(code)
    raise InputError(
        f"the source of {code.__qualname__} cannot be read, so its results cannot be stored. Put it in a file."
    )
