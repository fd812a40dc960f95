"""`report.html`: one page that needs no other file and no network."""

import base64
import io
import math
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from gmselect.report.study_figures import stripe_titles, study_figures
from hazard.curve import years
from hazard.ims import parse_im
from hazard.progress import advance


def _image(figure: Figure) -> str:
    image = io.BytesIO()
    # Text stays text, so the browser's fonts show any script, and the same results give the same page.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "gmselect"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _number(value: float | None, form: str = ".3g") -> str:
    if value is None or math.isnan(value):
        return "–"
    return format(value, form).replace("%", "\xa0%")


def render_page(tables: Mapping[str, pd.DataFrame], run: Mapping[str, Any]) -> str:
    drawers = study_figures(tables, run)
    images = {}
    for done, (name, draw) in enumerate(drawers.items()):
        advance("Drawing the report", done, len(drawers))
        images[name] = _image(draw())
    environment = Environment(
        loader=PackageLoader("gmselect.report", "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["number"] = _number
    environment.filters["return_period"] = lambda rate: years(1 / rate) if rate > 0 else "–"
    return environment.get_template("page.html").render(
        run=run,
        im=parse_im(run["conditioning"]) if run["conditioning"] else None,
        tables={name: table.to_dict("records") for name, table in tables.items() if name != "target_quantiles"},
        titles=stripe_titles(tables, run),
        images=images,
    )
