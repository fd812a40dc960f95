"""One way in for every record format. A file is known by its content, not by its extension."""

from dataclasses import replace
from pathlib import Path

from gmselect.records import peer, plain
from gmselect.records.channel import to_record
from gmselect.records.record import Record
from hazard.errors import located
from hazard.text import read_text


def read_record(path: str | Path, *, dt: float | None = None, unit: str | None = None) -> Record:
    """Read an acceleration record, in g. `dt` (s) and `unit` are for a file that does not state them."""
    path = Path(path)
    lines = read_text(path).rstrip().split("\n")
    with located(path):
        (channel,) = peer.read(lines) if peer.detect(lines) else plain.read(lines)
        return to_record(replace(channel, name=channel.name or path.stem), path, dt, unit)
