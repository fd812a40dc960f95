"""Intensity measures that are read off a response spectrum."""

import numpy as np

from gmselect.intensity.spectra import Spectrum
from hazard.arrays import Array
from hazard.ims import IM

_AVERAGED_PERIODS = 10
# The ordinate that is integrated over period, from and to (Housner 1952; Von Thun et al. 1988; Bradley 2011).
_INTEGRALS = {"SI": ("psv", 0.1, 2.5), "ASI": ("psa", 0.1, 0.5), "DSI": ("sd", 2.0, 5.0)}
_LOG_STEP = 0.02  # well inside the width of a 5 % resonance
_ORDINATES = {"SA": "psa", "PSV": "psv", "SD": "sd", "AvgSA": "psa"}


def periods_of(im: IM) -> Array:
    """The periods that `im` is computed from: none, if it is not spectral."""
    if im.kind == "AvgSA":
        return np.geomspace(im.periods[0], im.periods[1], _AVERAGED_PERIODS)
    if im.kind in _INTEGRALS:
        _, low, high = _INTEGRALS[im.kind]
        return np.geomspace(low, high, int(np.log(high / low) / _LOG_STEP) + 2)
    return np.array(im.periods)


def from_spectrum(im: IM, spectrum: Spectrum) -> Array:
    """`spectrum` is at `periods_of(im)`. It may hold a row for each of many records."""
    if im.kind in _INTEGRALS:
        return np.trapezoid(getattr(spectrum, _INTEGRALS[im.kind][0]), spectrum.periods)
    values = getattr(spectrum, _ORDINATES[im.kind])
    return np.prod(values ** (1 / values.shape[-1]), axis=-1)
