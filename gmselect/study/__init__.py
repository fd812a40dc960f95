"""The study file, the order of the stages, and the results."""

from gmselect.study.results import Results
from gmselect.study.study import Study

__all__ = ["Results", "Study"]
