import pandas as pd
import pytest

import gmselect as gm
from support import made_up_record, one_row_table


def test_any_record_name_is_safe_as_a_file_name_and_in_a_spreadsheet(tmp_path):
    ids = ["../../up", "=1+1", "a:b", "A?b", "地震"]
    motions = {key: gm.Motion(*(made_up_record(3 * i + j) for j in range(3))) for i, key in enumerate(ids)}
    target = gm.gcim(one_row_table({"PGA": 0.3, "PGV": 30}), "PGA", 0.3, ["PGV"])
    suite = gm.select(target, gm.Library(pd.DataFrame({"record_id": ids}), motions), 5)
    manifest = gm.export_suites([suite], tmp_path / "out")

    assert len(list((tmp_path / "out/stripe_1").iterdir())) == manifest["file"].str.lower().nunique() == 15
    assert "\n1,'=1+1,h1," in (tmp_path / "out/manifest.csv").read_text(encoding="utf-8")
    for row in manifest.itertuples():
        original = motions[row.record_id].components[row.component]
        assert gm.read_record(tmp_path / "out" / row.file).acc == pytest.approx(original.acc * row.scale, rel=1e-7)
