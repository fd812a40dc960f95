"""From responses to fragility curves, and from those to annual risk."""

from gmselect.fragility.counts import LimitState, StripeCounts, count_exceedances, read_counts
from gmselect.fragility.curve import Fragility
from gmselect.fragility.msa import fit_msa
from gmselect.fragility.risk import Risk, annual_risk

__all__ = [
    "Fragility",
    "LimitState",
    "Risk",
    "StripeCounts",
    "annual_risk",
    "count_exceedances",
    "fit_msa",
    "read_counts",
]
