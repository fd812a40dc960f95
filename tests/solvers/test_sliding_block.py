import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmselect as gm
from support import made_up_record


def slide(record, ky, direction="normal", **options):
    return gm.SlidingBlock(ky, **options).solve(gm.Excitation.from_record(record, direction))["displacement"]


def test_a_rectangular_pulse_even_where_the_record_ends_with_the_block_moving():
    assert slide(gm.Record([0.5] * 501, 0.001), 0.1) == pytest.approx(2.4517, abs=1e-4)
    padded = gm.Record([0] + [0.5] * 500 + [0] * 3000, 0.001)
    assert slide(padded, 0.1) == pytest.approx(2.4517, rel=2e-3)
    assert slide(padded, 0.1, "inverse") == 0


def test_substeps_are_the_same_as_a_resampled_record():
    record = made_up_record(1)
    fine = gm.Record(np.interp(np.arange(999 * 20 + 1) / 20, np.arange(1000), record.acc), record.dt / 20)
    assert slide(record, 0.05, substeps=20) == pytest.approx(slide(fine, 0.05))


@given(st.integers(0, 100), st.floats(0.01, 0.14), st.floats(0.1, 10))
def test_sliding_scales_with_the_motion_and_the_yield_together(seed, ky, factor):
    record = made_up_record(seed)
    assert slide(record.scaled(factor), ky * factor) == pytest.approx(factor * slide(record, ky))
    assert slide(record, record.pga * 1.0001) == 0


def test_the_ninety_rigid_results_of_slammer(data):
    with gzip.open(data / "sliding_block/slammer_results.json.gz") as file:
        cases = [case for case in json.load(file)["analyses"] if case["analysis"]["method"] == "rigid"]
    assert len(cases) == 90
    for case in cases:
        motion = case["ground_motion_parameters"]
        record = gm.read_record(data / "sliding_block/records" / motion["ground_motion_file"])
        record = record.scaled(motion["target_pga_g"] / record.pga)
        for direction in ("normal", "inverse"):
            expected = pytest.approx(case["results"][f"{direction}_displacement_cm"], rel=0.02, abs=0.05)
            assert 100 * slide(record, case["site_parameters"]["ky_g"], direction) == expected
