"""Scenarios into the cache, in the same form as the ruptures of a job."""

from typing import Any

import numpy as np
from openquake.hazardlib.site import site_param_dt

from hazard.errors import require_choice
from hazard.openquake.chunks import ChunkWriter, Region
from hazard.openquake.models import branches_of, load_model


def build_scenarios(
    folder: str,
    chunks: list[dict[str, list[float]]],
    models: list[tuple[str, float]],
    site: dict[str, Any],
    assumed: dict[str, str],
) -> None:
    for name in site:
        require_choice("the site parameter", name, site_param_dt)
    parts = [(weight * share, branch) for name, weight in models for share, branch in branches_of(load_model(name))]
    writer = ChunkWriter(folder)
    for columns in chunks:
        ruptures = np.zeros(len(columns["mag"]), [("group", np.int32), *((name, float) for name in columns)])
        for name, values in columns.items():
            ruptures[name] = values
        writer.write(0, ruptures)
    region = Region("", [branch for _, branch in parts], [[weight for weight, _ in parts]])
    writer.finish([region], site=site, assumed=assumed, to_geomean=False, region_names=[], assumptions=[], warnings=[])
