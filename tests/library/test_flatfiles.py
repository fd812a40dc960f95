import numpy as np
import pandas as pd
import pytest

import gmselect as gm
import hazard
from hazard import G
from support import one_row_table

GENERIC = """record_id,event,mag,rrup,rjb,vs30,max_period,component,PGA,SA(1.0),SA(2.0),PGV (m/s)
a,Séisme,6.5,10.5,9,400,4,rotd50,0.3,0.4,0.1,0.25
b,Séisme,7.1,,20.5,-999,1.2,rotd50,0.2,0.25,0.05,0.3
c,Other,5.5,35.5,35,760,4,rotd50,0.1,0.2,0.02,-999
"""
IMS = ["PGA", "SA(1.0)", "PGV"]


@pytest.mark.parametrize(
    ("name", "records", "vertical"),
    [
        ("esm/demo_flatfile.csv", 1607, 1607),
        ("esm/esm18_test_file.csv", 94, 94),
        ("esm/esm_sa_flatfile_2018.csv", 98, 98),
        ("ngaw1/ngaw1_spectra.csv", 3551, 0),
        ("ngaw2_subsets/NGAWest2-1000.csv", 1000, 0),
        ("ngaw2_subsets/nga_w2_selected.csv", 928, 0),
        ("ngaw2_subsets/ngawest2_horz_test_file.csv", 10, 0),
        ("ngaw2_subsets/ngawest2_vert_test_file.csv", 10, 10),
        ("nzsmd/NZdatabase_flatfile_PSA_05pc.csv", 4284, 0),
        ("nzsmd", 4288, 3740),  # four are in the vertical file alone
        ("ridgecrest2019/SA_rotd50.0_2020.03.31.csv", 22375, 0),
    ],
)
def test_every_flatfile_loads_whole(data, cli, name, records, vertical):
    summary = cli.json("library", "info", data / "flatfiles" / name)
    assert [summary[key] for key in ("records", "with_vertical", "skipped")] == [records, vertical, []]


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("esm/demo_flatfile.csv", {"SA(1.0)": ("rotd50_t1_000", 0.01 / G), "PGA_V": ("w_pga", 0.01 / G)}),
        ("nzsmd/NZdatabase_flatfile_PSA_05pc.csv", {"SA(0.5)": ("f2.0000SA_RotD50", 1), "PGV": ("PGV_RotD50", 100)}),
        ("ridgecrest2019/SA_rotd50.0_2020.03.31.csv", {"PGA": ("PGA", 0.01), "PGV": ("PGV", 1)}),
    ],
)
def test_units_signs_and_missing_codes_are_honoured(data, name, columns):
    raw = pd.read_csv(data / "flatfiles" / name, encoding="latin-1", low_memory=False).rename(columns=str.lower)
    measured = gm.open_library(data / "flatfiles" / name).measure(list(columns))
    for im, (column, factor) in columns.items():
        expected = raw[column.lower()].replace([-99999, 0], np.nan).abs() * factor
        known = expected.notna() | name.startswith("nzsmd")  # elsewhere, the geometric mean may stand in
        assert measured[im].to_numpy()[known] == pytest.approx(expected[known].to_numpy(), nan_ok=True)


def test_a_workbook_gives_what_its_csv_does(data, tmp_path):
    path = data / "flatfiles/ngaw2_subsets/ngawest2_horz_test_file.csv"
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
        pd.read_csv(path, encoding="latin-1").to_excel(book, sheet_name="Data", index=False, startrow=2)
    text, sheet = gm.open_library(path), gm.open_library(tmp_path / "book.xlsx")
    pd.testing.assert_frame_equal(sheet.to_frame(), text.to_frame())
    pd.testing.assert_frame_equal(sheet.measure(IMS), text.measure(IMS))


@pytest.mark.parametrize(
    "content",
    [
        GENERIC,
        GENERIC.encode("utf-8-sig"),
        GENERIC.encode("cp1252"),
        GENERIC.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        GENERIC.replace(",", ";").replace(".", ","),
        "My records\n\n" + GENERIC.replace(",", " , ").replace("\n", "\n,,,\n").replace("mag", "MAG"),
    ],
)
def test_a_flatfile_as_people_save_it(write, content):
    library = gm.open_library(write(content))
    expected = [[0.3, 0.4, 25], [0.2, 0.25, 30], [0.1, 0.2, np.nan]]
    assert library.measure(IMS).to_numpy() == pytest.approx(np.array(expected), nan_ok=True)
    assert library.to_frame().loc[1, ["event", "mag", "rrup", "vs30"]].fillna(0).tolist() == ["Séisme", 7.1, 0, 0]


def test_periods_are_interpolated_log_log_and_never_extrapolated(write):
    library = gm.open_library(write(GENERIC))
    with pytest.warns(hazard.Assumption, match="interpolated log-log"):
        assert library.measure(["SA(1.5)"]).iloc[0, 0] == pytest.approx(0.1778, abs=5e-5)
    with pytest.raises(gm.InputError, match=r"no SA\(2.5\).*SA from 1 to 2 s"):
        library.measure(["SA(2.5)"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.4,0.1", "-0.4,0.1", r"line 2, column 'SA\(1.0\)': '-0.4' is negative"),
        ("7.1", "71", "line 3, column 'mag': '71' is not a possible mag"),
        ("(m/s)", "(g)", "'g' is not a unit of velocity"),
        ("4,rotd50,0.1", "4,geomean,0.1", "All rows must be one of"),
        (",0.02,-999\n", "", "line 4: the row is cut short"),
        ("record_id", "key", "needs a descriptor"),
    ],
)
def test_a_faulty_flatfile_is_refused_by_name(write, old, new, message):
    with pytest.raises(gm.InputError, match=message):
        gm.open_library(write(GENERIC.replace(old, new)))


def test_a_descriptor_of_ones_own(write):
    descriptor = """format = 1
name = "Ours"
detect = ["Key"]
id = ["Key"]
missing = [9999]
component = "geomean"
measures = [{ im = "SA", column = "psa_{frequency}Hz", unit = "cm/s2" }]
columns = { rrup = "Dist" }
"""
    flatfile = write("Key,Dist (m),psa_5Hz\nx,2500,490.3325\ny,9999,9999\n")
    library = gm.open_library(flatfile, descriptor=write(descriptor, "ours.toml"))
    assert library.measure(["SA(0.2)"], combine="geomean")["SA(0.2)"].fillna(0).tolist() == pytest.approx([0.5, 0])
    assert library.to_frame()["rrup"].fillna(0).tolist() == [2.5, 0]
    with pytest.raises(gm.InputError, match=r"ours.toml.*'mising' is not known. Did you mean 'missing'"):
        gm.open_library(flatfile, descriptor=write(descriptor.replace("missing", "mising"), "ours.toml"))


def test_screens_on_what_a_flatfile_lacks(write):
    target = gm.gcim(one_row_table({"PGA": 0.2, "SA(1.0)": 0.2, "SA(2.0)": 0.1}), "PGA", 0.2, ["SA(1.0)"])
    library = gm.open_library(write(GENERIC))
    with pytest.warns(gm.ResultWarning, match="1 record.s. have no rrup, and fail"):
        assert gm.select(target, library, 1, screens=gm.Screens(rrup=(0, 30))).candidates == 1
    with pytest.warns(gm.ResultWarning, match="another distance: rjb for 1"):
        table = gm.select(target, library, 2, screens=gm.Screens(rrup=(0, 30), substitute_distance="rjb")).to_frame()
    assert table[["distance", "distance_kind"]].to_numpy().tolist() == [[10.5, "rrup"], [20.5, "rjb"]]
    with pytest.raises(gm.InputError, match="has no vs30, so that screen cannot be applied"):
        gm.select(target, gm.open_library(write(GENERIC.replace("vs30", "z1"))), 1, screens=gm.Screens(vs30=(1, 900)))
    longer = gm.gcim(one_row_table({"PGA": 0.2, "SA(2.0)": 0.1}), "PGA", 0.2, ["SA(2.0)"])
    assert gm.select(longer, library, 2).record_ids == ("a", "c")


def test_damage_to_a_flatfile_is_read_or_refused_in_our_words(write):
    rng = np.random.default_rng(1)
    outcomes = set()
    for _ in range(150):
        place, patch = rng.integers(len(GENERIC)), rng.choice(["", ",", '"', "\n", "-", "(", "1e999", ";"])
        try:
            outcomes.add(
                len(gm.open_library(write(GENERIC[:place] + patch + GENERIC[place + rng.choice([0, 1, 999]) :])))
            )
        except gm.InputError:
            outcomes.add("refused")
    assert {3, "refused"} <= outcomes
