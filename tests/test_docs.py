import re

import pytest

from support import ROOT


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
