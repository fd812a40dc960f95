"""From a site's seismic hazard to record sets, fragility curves and annual risk."""

from typing import TYPE_CHECKING

from hazard.errors import InputError, ResultWarning
from hazard.lazy import lazy_exports

if TYPE_CHECKING:
    from gmselect.fragility import (
        Fragility,
        LimitState,
        Risk,
        StripeCounts,
        annual_risk,
        count_exceedances,
        fit_msa,
        read_counts,
    )
    from gmselect.intensity import Spectrum, intensity_measures, response_spectrum, rotd, spectrum_of
    from gmselect.library import Library, build_library, open_library
    from gmselect.records import Correction, Motion, Record, read_components, read_record, write_at2
    from gmselect.selection import Export, Screens, Suite, export_suites, order_list, select, with_waveforms
    from gmselect.solvers import Excitation, Responses, SlidingBlock, Solver, analyse
    from gmselect.study import Results, Study
    from gmselect.targets import Target, conditional_spectrum, correlation, gcim

__version__ = "0.1.0"
__all__ = [
    "Correction",
    "Excitation",
    "Export",
    "Fragility",
    "InputError",
    "Library",
    "LimitState",
    "Motion",
    "Record",
    "Responses",
    "ResultWarning",
    "Results",
    "Risk",
    "Screens",
    "SlidingBlock",
    "Solver",
    "Spectrum",
    "StripeCounts",
    "Study",
    "Suite",
    "Target",
    "__version__",
    "analyse",
    "annual_risk",
    "build_library",
    "conditional_spectrum",
    "correlation",
    "count_exceedances",
    "export_suites",
    "fit_msa",
    "gcim",
    "intensity_measures",
    "open_library",
    "order_list",
    "read_components",
    "read_counts",
    "read_record",
    "response_spectrum",
    "rotd",
    "select",
    "spectrum_of",
    "with_waveforms",
    "write_at2",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "fragility": [
            "Fragility",
            "LimitState",
            "Risk",
            "StripeCounts",
            "annual_risk",
            "count_exceedances",
            "fit_msa",
            "read_counts",
        ],
        "intensity": ["Spectrum", "intensity_measures", "response_spectrum", "rotd", "spectrum_of"],
        "library": ["Library", "build_library", "open_library"],
        "records": ["Correction", "Motion", "Record", "read_components", "read_record", "write_at2"],
        "selection": ["Export", "Screens", "Suite", "export_suites", "order_list", "select", "with_waveforms"],
        "solvers": ["Excitation", "Responses", "SlidingBlock", "Solver", "analyse"],
        "study": ["Results", "Study"],
        "targets": ["Target", "conditional_spectrum", "correlation", "gcim"],
    },
)
