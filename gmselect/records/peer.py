"""PEER's AT2 format, with the NGA-West2 header or either of the older ones."""

import re
import unicodedata
from pathlib import Path

from gmselect.records.channel import Channel, not_acceleration
from gmselect.records.record import Record
from gmselect.records.samples import free_format, require_count
from hazard.text import parse_number
from hazard.units import acceleration_unit

_STEP = r"(?P<dt>\d*[.,]?\d+(?:E[-+]?\d+)?)"
_COUNTS = (
    re.compile(rf"NPTS\s*=\s*(?P<npts>\d+)[\s,;]*DT\s*=\s*{_STEP}", re.IGNORECASE),
    re.compile(rf"^\s*(?P<npts>\d+)[\s,]+{_STEP}\s+NPTS\s*,\s*DT", re.IGNORECASE),
)
_HEADER_WITHIN = 30  # lines


def _counts(lines: list[str]) -> tuple[int, re.Match[str]] | None:
    """The header's last line. An earlier one may be a title that happens to look like it."""
    found = [(i, match) for i, line in enumerate(lines[:_HEADER_WITHIN]) for p in _COUNTS if (match := p.search(line))]
    return found[-1] if found else None


def detect(lines: list[str]) -> bool:
    return _counts(lines) is not None


def read(lines: list[str]) -> list[Channel]:
    found = _counts(lines)
    assert found
    row, counts = found
    title, kind = ["", "", *(line.strip() for line in lines[:row] if line.strip())][-2:]
    if other := re.match(r"velocity|displacement", kind, re.IGNORECASE):
        raise not_acceleration(other[0].lower(), "Use the AT2 file of the same recording.")
    unit = None
    if stated := re.search(r"UNITS?\s+OF\s+([^\s,]+)", kind, re.IGNORECASE):
        unit = acceleration_unit(stated[1].rstrip("."))
        if unit is None:
            raise not_acceleration(f"values in {stated[1]}")
    values = free_format(lines, row + 1)
    require_count(len(values), int(counts["npts"]))
    parts = title.split(",")
    component = next(iter(parts[-1].split()), "") if len(parts) > 2 else ""
    dt = parse_number(counts["dt"].replace(",", "."))
    return [Channel(values, dt, unit, title, component)]


def write_at2(record: Record, path: str | Path) -> None:
    """Write a record in g, to eight significant digits, under the four header lines that solvers expect."""

    def one_line(text: str) -> str:
        return re.sub(r"[^!-~]+", " ", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()).strip()

    title = record.name
    if record.component and record.component not in title.split(",")[-1]:
        title = f"{title}, {record.component}" if "," in title else f"{title}, , {record.component}"
    step = f"{record.dt:.4f}" if round(record.dt, 4) == record.dt else f"{record.dt:.12f}".rstrip("0")
    header = [
        one_line("; ".join(["Written by gmselect", *record.history])),
        one_line(title) or "Unnamed record",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS= {record.npts:6d}, DT= {step:>8} SEC,",
    ]
    full, rest = divmod(record.npts, 5)
    body = ((" %14.7E" * 5 + "\n") * full + " %14.7E" * rest + "\n" * bool(rest)) % tuple(record.acc.tolist())
    Path(path).write_text("\n".join(header) + "\n" + body, encoding="ascii", newline="\n")
