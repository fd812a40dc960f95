"""Response spectra and intensity measures."""

from gmselect.intensity.measures import intensity_measures
from gmselect.intensity.rotation import rotd
from gmselect.intensity.spectra import Spectrum, response_spectrum, spectrum_of

__all__ = ["Spectrum", "intensity_measures", "response_spectrum", "rotd", "spectrum_of"]
