"""Acceleration records: the type, a reader per format, and writers."""

from gmselect.records.peer import write_at2
from gmselect.records.reading import read_record
from gmselect.records.record import Motion, Record

__all__ = ["Motion", "Record", "read_record", "write_at2"]
