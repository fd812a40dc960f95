"""The made-up embankment step by step: what study.toml does, as a script to adapt."""

from pathlib import Path

import gmselect as gm
import hazard

table = hazard.read_job(Path(__file__).with_name("job.ini"))
im, others = "SA(0.5)", ["SA(0.1)", "SA(0.2)", "SA(1.0)", "PGV", "CAV", "IA", "RSD595"]
levels = [table.level_at(im, years) for years in (75, 150, 300, 475, 975, 2475)]

library = gm.open_library("fema-p695")
suites = [gm.select(gm.gcim(table, im, level, others), library, count=15) for level in levels]
responses = gm.analyse(suites, gm.SlidingBlock(ky=0.08))

fragility = gm.fit_msa(gm.count_exceedances(responses, gm.LimitState("minor", "displacement", above=0.05)))
risk = gm.annual_risk(table.curve(im), fragility)
print("Made-up example", fragility, risk, sep="\n")
