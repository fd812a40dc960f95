import contextlib
import json
import re
import shlex
import shutil
import tomllib

import jsonschema
import nbclient
import nbformat
import pytest

import gmselect as gm
from gmselect.study.reference import pages
from support import ROOT, one_row_table

TABLE = one_row_table({"PGA": 0.3, "PGV": 20})


def test_the_script_in_the_python_page_runs(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    cli("init", ".")
    script = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.S)[1]
    names = {}
    exec(script, names)
    assert 1e-4 < names["risk"].annual_rate < 1e-2


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", ROOT / "databases/README.md", *sorted(ROOT.glob("docs/*.md"))],
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)#:]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert link.startswith("http") or (page.parent / link).exists(), link


def test_the_study_files_page_and_schema_are_those_of_the_code():
    for name, text in pages().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run python -m gmselect.study.reference docs"


@pytest.mark.parametrize("study", sorted(ROOT.glob("examples/*/study.toml")), ids=lambda path: path.parent.name)
def test_an_editor_would_accept_the_examples(study):
    schema, said = json.loads(pages()["study.schema.json"]), tomllib.loads(study.read_text(encoding="utf-8"))
    jsonschema.validate(said, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(said | {"sede": 1}, schema)


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/notebooks/*.ipynb")))
def test_the_notebooks_run_and_show_their_results(name, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    book = nbformat.read(ROOT / "examples/notebooks" / name, 4)
    nbclient.execute(book, cwd=str(tmp_path / "examples/notebooks"))
    shown = [output.get("data", {}).get("text/html", "") for cell in book.cells for output in cell.get("outputs", [])]
    assert sum("<img" in html and "<table" in html for html in shown) >= 2
    assert "Traceback" not in json.dumps(book) and '"ename"' not in json.dumps(book)


@pytest.mark.parametrize("page", ["analysis", "risk", "embankments"])
def test_the_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {
        "gm": gm,
        "suites": [gm.select(gm.gcim(TABLE, "PGA", x, ["PGV"]), gm.open_library(), 12) for x in (0.2, 0.35, 0.6)],
        "curve": TABLE.curve("PGA"),
    }
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"), re.S)),
        names,
    )
    assert len(names["result"].to_frame())


def test_the_first_real_study_on_a_peer_download_and_a_usgs_export(data, cli, tmp_path):
    page = (ROOT / "docs/first-study.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    (tmp_path / "peer").symlink_to(data / "records/peer_ngaw2")
    (tmp_path / "usgs").symlink_to(data / "hazard/usgs_nshmp_2008")
    with contextlib.chdir(tmp_path):
        for line in re.findall(r"(?m)^gmselect (.*?)(?: +#.*)?$", page):
            assert cli(*shlex.split(line)).exit_code == 0, line
    assert len(list((tmp_path / "results/records").rglob("*.AT2"))) >= 22
