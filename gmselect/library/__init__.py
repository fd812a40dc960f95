"""Collections of recordings to select from, behind one type."""

from gmselect.library.library import Library
from gmselect.library.opening import open_library

__all__ = ["Library", "open_library"]
