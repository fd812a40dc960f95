import numpy as np
import pytest

import gmselect as gm
from gmselect.records.processing import resampled
from support import made_up_record


def sines(*frequencies, dt=0.005):
    time = np.arange(0, 80, dt)
    return gm.Record(sum(np.sin(2 * np.pi * frequency * time) for frequency in frequencies), dt)


@pytest.mark.parametrize("dt", [0.02, 0.005, 1 / 256])
def test_a_constant_offset_is_corrected_to_zero(dt):
    assert not gm.Correction().apply(gm.Record(np.full(500, 0.03), dt)).acc.any()


def test_a_baseline_takes_out_any_polynomial_of_its_degree():
    record, correction = made_up_record(1), gm.Correction(baseline=2)
    drifting = gm.Record(record.acc + 0.1 - 0.02 * record.time + 0.001 * record.time**2, record.dt)
    assert correction.apply(drifting).acc == pytest.approx(correction.apply(record).acc, abs=1e-12)


@pytest.mark.parametrize("frequency", [0.5, 1, 2])
def test_the_filter_has_butterworths_gain_twice(frequency):
    filtered = gm.Correction(highpass=1).apply(sines(frequency))
    middle = filtered.acc[filtered.npts // 3 : -filtered.npts // 3]
    assert np.abs(middle).max() == pytest.approx(1 / (1 + frequency**-8.0), rel=0.01)
    assert filtered.history[-1] == "zero-phase Butterworth highpass at 1 Hz"


def test_a_longer_step_does_not_alias():
    assert resampled(sines(2, 47), 0.02).acc[200:-200] == pytest.approx(sines(2, dt=0.02).acc[200:-200], abs=2e-3)


def test_a_corner_beyond_the_record_is_refused():
    with pytest.raises(gm.InputError, match="under 25 Hz"):
        gm.Correction(lowpass=30).apply(made_up_record(1))
