"""The page's last part: what was done, from the study's own settings, and what it was done with."""

from collections.abc import Iterator

import pandas as pd

from gmselect.report.blocks import Page
from gmselect.report.motion_sections import Run, Tables

_WORKS = {
    "Pagani et al. 2014": "OpenQuake Engine. Seismological Research Letters 85(3).",
    "Bradley et al. 2007": "Improved seismic hazard model. Earthq. Eng. Struct. Dyn. 36(14).",
    "Bradley 2010": "A generalized conditional intensity measure approach. Earthq. Eng. Struct. Dyn. 39(12).",
    "Lin et al. 2013": "Conditional spectrum computation. Bull. Seismol. Soc. Am. 103(2A).",
    "Bradley 2012": "A ground motion selection algorithm. Soil Dynamics and Earthquake Engineering 40.",
    "Newmark 1965": "Effects of earthquakes on dams and embankments. Géotechnique 15(2).",
    "Rathje and Bray 2000": "Nonlinear coupled seismic sliding analysis. J. Geotech. Geoenviron. Eng. 126(11).",
    "Bishop 1955": "The use of the slip circle in the stability analysis of slopes. Géotechnique 5(1).",
    "Fenves and Chopra 1987": "Simplified earthquake analysis of concrete gravity dams. J. Struct. Eng. 113(8).",
    "Pang et al. 2019": "Seismic fragility of high concrete-faced rockfill dams. Sci. China Technol. Sci. 62.",
    "Vamvatsikos and Cornell 2002": "Incremental dynamic analysis. Earthq. Eng. Struct. Dyn. 31(3).",
    "Baker 2015": "Efficient analytical fragility function fitting. Earthquake Spectra 31(1).",
}
_TARGETS = {
    "gcim": "the generalised conditional intensity measure distribution (Bradley 2010)",
    "cs": "the exact conditional spectrum (Lin et al. 2013)",
    "scenario": "the distribution of one scenario",
    "uhs": "the uniform hazard spectrum",
    "code": "a code spectrum",
    "spectrum": "a given spectrum",
}
_SOLVERS = {
    "sliding-block": "a sliding block (Newmark 1965)",
    "slope": "a sliding block (Newmark 1965) on a slope's critical circle (Bishop 1955)",
    "gravity-dam": "a gravity dam with two sliding joints (after Fenves and Chopra 1987)",
    "embankment-fe": "an equivalent-linear finite-element model (after Pang et al. 2019)",
    "oscillator": "a bilinear oscillator",
}
_CAMPAIGNS = {"msa": "in stripes", "ida": "incrementally (Vamvatsikos and Cornell 2002)", "cloud": "as a cloud"}
_ESTIMATORS = {
    "likelihood": "maximum likelihood (Baker 2015)",
    "joint": "the joint likelihood of ordered states",
    "least-squares": "least squares",
    "stripe-lognormal": "a lognormal of each stripe's responses",
    "moments": "the moments of the capacities",
    "regression": "regression",
}


def _sentences(tables: Tables, run: Run) -> Iterator[str]:
    settings = run["settings"]
    hazard, target, selection, analysis = (settings[name] for name in ("hazard", "target", "selection", "analysis"))
    if hazard:
        if hazard["job"]:
            yield f"The hazard ({hazard['branch']}) is from {hazard['job']}, by OpenQuake (Pagani et al. 2014)."
        elif named := [*filter(None, [hazard["scenarios"]]), *hazard["disaggregation"], *hazard["curve"]]:
            yield f"The hazard was read from {', '.join(named)}."
        if hazard["gmm"]:
            models = (
                hazard["gmm"]
                if isinstance(hazard["gmm"], str)
                else ", ".join(f"{k} ({v})" for k, v in hazard["gmm"].items())
            )
            yield f"Ground motion was predicted by {models}, through OpenQuake (Pagani et al. 2014)."
    if target:
        given = f", conditioned on {run['conditioning']}" * bool(run["conditioning"])
        weights = f", with {target['weighting']} weights" * (target["method"] in ("gcim", "cs"))
        yield f"The target was {_TARGETS[target['method']]}{given}{weights}."
    if "checks" in tables and selection:
        low, high = tables["selection"]["scale"].agg(["min", "max"]) if "selection" in tables else selection["scale"]
        way = "by least squared error" if "rules" in tables else "by simulation and search (after Bradley 2012)"
        yield (
            f"Each suite has {selection['count']} records from {', '.join(selection['library'])}, chosen {way} "
            f"with seed {run['seed']}, and scaled by {low:.2g} to {high:.2g}."
        )
        yield f"{tables['checks']['passed'].sum()} of {len(tables['checks'])} checks passed."
    if "responses" in tables:
        solver = _SOLVERS.get(analysis["solver"], "the user's own model")
        yield f"They were run {_CAMPAIGNS[analysis['method']]}, in {len(tables['responses']):,} analyses of {solver}."
        yield "The component was {component}, the polarity {direction}, and the vertical input {vertical}.".format(
            **analysis
        )
        given = analysis["parameters"]
        if given.get("method") in ("coupled", "decoupled"):
            yield f"The block was flexible, and {given['method']} (Rathje and Bray 2000)."
        if uncertain := [name for name, value in given.items() if isinstance(value, dict) and "distribution" in value]:
            yield f"A Latin hypercube sampled {', '.join(uncertain)}."
    if "fragility" in tables:
        ways = " and ".join(
            _ESTIMATORS[name] for name in tables["fragility"]["estimator"].unique() if name in _ESTIMATORS
        )
        yield f"The {settings['fragility']['family']} fragility curves were fitted by {ways}."
        if tables["risk"]["annual_rate"].notna().any():
            reach = f"up to {most:g}" if (most := settings["risk"]["im_max"]) else "over all levels"
            yield f"They were integrated {reach} on the hazard curve, extended by a hyperbola (Bradley et al. 2007)."


def methods_section(page: Page, tables: Tables, run: Run) -> None:
    page.heading("Methods")
    page.text(text := " ".join(_sentences(tables, run)))
    if cited := [f"{name}. {work}" for name, work in sorted(_WORKS.items()) if name in text]:
        page.items(cited)
    page.heading("Sources")
    page.text(run["credit"])
    inputs = pd.DataFrame(list(run["inputs"].items()), columns=["name", "hash"])
    page.table(
        inputs, {"Input": ("name", ""), "SHA-256": ("hash", "")}, folded=f"{len(inputs):,} inputs" * (len(inputs) > 20)
    )
