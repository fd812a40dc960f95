"""What the records of a stripe should look like: the conditional spectrum and GCIM."""

from gmselect.targets.conditional import conditional_spectrum, gcim
from gmselect.targets.correlation import correlation
from gmselect.targets.target import Target

__all__ = ["Target", "conditional_spectrum", "correlation", "gcim"]
