"""Choosing and scaling the records of a stripe, checking them, and writing them out."""

from gmselect.selection.export import export_suites
from gmselect.selection.screening import Screens
from gmselect.selection.selecting import select
from gmselect.selection.suite import Suite

__all__ = ["Screens", "Suite", "export_suites", "select"]
