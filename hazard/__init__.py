"""The seismic hazard of a site: IM names, curves, the rupture table and disaggregation."""

from typing import TYPE_CHECKING

from hazard.lazy import lazy_exports

if TYPE_CHECKING:
    from hazard.curve import HazardCurve
    from hazard.curve_table import read_curve
    from hazard.disaggregation import Disaggregation, disaggregate
    from hazard.errors import Assumption, InputError, ResultWarning
    from hazard.hyperbolic import Hyperbola
    from hazard.ims import IM, parse_im
    from hazard.openquake import read_job
    from hazard.ruptures import RuptureTable
    from hazard.scenarios import read_scenarios
    from hazard.units import G

__all__ = [
    "IM",
    "Assumption",
    "Disaggregation",
    "G",
    "HazardCurve",
    "Hyperbola",
    "InputError",
    "ResultWarning",
    "RuptureTable",
    "disaggregate",
    "parse_im",
    "read_curve",
    "read_job",
    "read_scenarios",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "curve": ["HazardCurve"],
        "curve_table": ["read_curve"],
        "disaggregation": ["Disaggregation", "disaggregate"],
        "errors": ["Assumption", "InputError", "ResultWarning"],
        "hyperbolic": ["Hyperbola"],
        "ims": ["IM", "parse_im"],
        "openquake": ["read_job"],
        "ruptures": ["RuptureTable"],
        "scenarios": ["read_scenarios"],
        "units": ["G"],
    },
)
