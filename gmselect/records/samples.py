"""The numbers in the body of a record file."""

import re
from collections.abc import Sequence

import numpy as np

from hazard.arrays import Array
from hazard.errors import InputError, located
from hazard.text import decimal_marks, parse_number

_RUN_TOGETHER = re.compile(r"(?<=[\d.])(?=[-+][\d.])")
_EXPONENT = re.compile(r"[eEdD][-+]\d\d+$")


def _plain(cells: list[str]) -> Array | None:
    """The quick way, for a file in which nothing is unusual."""
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _require_whole_end(cells: list[str], line: int) -> None:
    """A file cut inside its last value has the right count, but `.12E-04` has become `.12`."""
    if len(cells) > 1 and not _EXPONENT.search(cells[-1]) and all(map(_EXPONENT.search, cells[-200:-1])):
        raise InputError(
            f"line {line}: the last value, {cells[-1]}, is cut short. The file is truncated: get a new copy."
        )


def parse_cells(rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Array:
    """Every cell of `rows` in order. `lines` says where each row stands, for a message."""
    cells = [cell for row in rows for cell in row]
    if (values := _plain(cells)) is not None:
        return values
    marks = decimal_marks(cells)
    parsed = []
    for line, row in zip(lines, rows, strict=True):
        with located(f"line {line}"):
            parsed += [parse_number(cell, marks) for cell in row]
    return np.array(parsed)


def split_run_together(line: str) -> list[str]:
    """Fortran may leave no space before a sign, as in `.1E-01-.2E-01`."""
    return _RUN_TOGETHER.sub(" ", line).split()


def free_format(lines: Sequence[str], start: int) -> Array:
    """The values from `lines[start]` on, however many stand on a line."""
    cells = " ".join(lines[start:]).split()
    _require_whole_end(cells, len(lines))
    if (values := _plain(cells)) is not None:
        return values
    rows = [split_run_together(line) for line in lines[start:]]
    return parse_cells(rows, range(start + 1, len(lines) + 1))


def require_count(found: int, stated: int) -> None:
    if found != stated:
        fault = "is truncated" if found < stated else "has more than it should"
        raise InputError(f"the header states {stated} values, but there are {found}. The file {fault}: get a new copy.")
