"""The page's sections on the responses, the fragility and the risk."""

import pandas as pd

from gmselect.report.blocks import Cell, Form, Page, return_period
from gmselect.report.motion_sections import Run, Tables, level_heading


def result_section(page: Page, tables: Tables, run: Run) -> None:
    if sites := run.get("sites"):
        page.heading("Sites")
        links = [
            Cell(f"site_{each['site']}", each["site"], "text", link=f"site_{each['site']}/report.html")
            for each in sites
        ]
        columns = {
            "Report": ("link", ""),
            "Longitude": ("lon", "g"),
            "Latitude": ("lat", "g"),
            "Vs30 [m/s]": ("vs30", "g"),
        }
        page.table(pd.DataFrame(sites).assign(link=pd.Series(links, dtype=object)), columns)
    if "order" in tables:
        page.heading("Records to order")
        page.text(", ".join(tables["order"]["record_id"]))
    if "fragility" not in tables:
        return
    page.heading("Result")
    table = tables["fragility"].join(tables["risk"][["annual_rate", "tail_share"]])
    shown: dict[str, tuple[str, Form]] = {
        "Site": ("site", "g"),
        "Limit state": ("state", ""),
        f"Median θ, {level_heading(run)}": ("theta", ".3g"),
        "Dispersion β": ("beta", ".2f"),
        "Annual rate": ("annual_rate", ".2e"),
        "Return period [years]": ("annual_rate", return_period),
        "Tail share": ("tail_share", ".1%"),
    }
    page.table(table, shown)


def responses_section(page: Page, tables: Tables, run: Run) -> None:
    if "responses" in tables:
        page.heading("Responses")
        page.figure("responses", "The vertical axis is linear near zero.")
        page.figure("fragility", "Lognormal curves by maximum likelihood.")
