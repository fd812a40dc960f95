"""Choosing and scaling the records of a stripe, checking them, and writing them out."""

from gmselect.selection.export import export_suites
from gmselect.selection.export_options import Export
from gmselect.selection.ordering import order_list, with_waveforms
from gmselect.selection.screening import Screens
from gmselect.selection.selecting import select
from gmselect.selection.suite import Suite

__all__ = ["Export", "Screens", "Suite", "export_suites", "order_list", "select", "with_waveforms"]
