"""Pang's IDA and MSA on four IMs, with one artificial motion, on made-up zones. In full it takes about an hour."""

import re
from pathlib import Path

import gmselect as gm

here = Path(__file__).parent
steps = gm.Study.from_file(here).settings["analysis"]["levels"]
study = (here / "study.toml").read_text(encoding="utf-8").replace("[selection]", "[selection]\nartificial = 1")

for im, factor in {"PGA": 1, "SA(1.15)": 0.7, "PGV": 70, "PGD": 30}.items():  # 1.15 s is the dam's period
    levels = [round(factor * step, 3) for step in steps]
    scaled = re.sub(r'im = "PGA"\nlevels = .*', f'im = "{im}"\nlevels = {levels}', study)
    for method in ("ida", "msa"):  # in one folder, so that the stripes reuse the IDA's analyses
        (here / "variant.toml").write_text(scaled.replace('method = "ida"', f'method = "{method}"'), encoding="utf-8")
        results = gm.Study.from_file(here / "variant.toml").run(here / "variants")
        print(method, im, results.run["label"], results.to_frame("fragility")[["state", "theta", "beta"]], sep="\n")
