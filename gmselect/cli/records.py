"""Commands on record files."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from gmselect.cli.output import Json, print_json, print_table, reporting
from hazard.errors import InputError, located, require_choice, require_positive
from hazard.ims import parse_im

Step = Annotated[float | None, typer.Option(metavar="S", help="The time step, for a file that does not state it.")]
Unit = Annotated[
    str | None, typer.Option(metavar="U", help="g, m/s2, cm/s2, ..., for a file that does not state its unit.")
]
_USUAL = "PGA PGV PGD SA(0.2) SA(0.5) SA(1.0) SA(2.0) CAV CAV5 IA RSD575 RSD595 SI ASI DSI TM"


def ims(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    im: Annotated[list[str] | None, typer.Option(metavar="NAME", help="An IM, such as SA(1.0). Repeat it.")] = None,
    dt: Step = None,
    unit: Unit = None,
    combine: Annotated[
        str | None, typer.Option(help="Combine a horizontal pair: rotd50, rotd100, geomean or larger.")
    ] = None,
    damping: Annotated[float, typer.Option(help="The share of critical damping.")] = 0.05,
    steps_per_period: Annotated[float, typer.Option(help="10 agrees with PEER; 100 is converged.")] = 10,
    as_json: Json = False,
) -> None:
    """Intensity measures of each component, or of one pair."""
    with reporting():
        from gmselect.intensity import intensity_measures
        from gmselect.records import Motion, Record, read_record

        if combine and len(files) != 2:
            raise InputError(f"--combine takes the two horizontal files of one recording, not {len(files)}.")
        records = [read_record(file, dt=dt, unit=unit) for file in files]
        items: list[tuple[str, str, Record | Motion, list[Record]]]
        if combine:
            both = f"{files[0]}, {files[1]}"
            with located(both):
                items = [(both, combine, Motion(*records), records)]
        else:
            items = [
                (str(file), record.component, record, [record]) for file, record in zip(files, records, strict=True)
            ]
        entries: list[dict[str, Any]] = []
        for file, component, motion, parts in items:
            values = intensity_measures(
                motion,
                im or _USUAL.split(),
                combine=combine or "rotd50",
                damping=damping,
                steps_per_period=steps_per_period,
            )
            entries.append(
                {
                    "file": file,
                    "component": component,
                    "dt": parts[0].dt,
                    "npts": min(part.npts for part in parts),
                    "ims": {name: None if math.isnan(value) else value for name, value in values.items()},
                }
            )
    if as_json:
        print_json(entries)
        return
    for entry in entries:
        print(f"{entry['file']}: {entry['component'] or 'one component'}, {entry['npts']} samples at {entry['dt']:g} s")
        print_table([{"im": name, "value": value, "unit": parse_im(name).unit} for name, value in entry["ims"].items()])
        print()


def slide(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    ky: Annotated[float, typer.Option(metavar="G", help="The yield acceleration, in g.")],
    pga: Annotated[float | None, typer.Option(metavar="G", help="Scale the record to this peak, in g.")] = None,
    method: Annotated[str, typer.Option(help="The block: rigid.")] = "rigid",
    substeps: Annotated[int, typer.Option(help="Parts of a time step: 1 agrees with SLAMMER; 20 is converged.")] = 1,
    dt: Step = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """A sliding block's displacement, in both directions."""
    with reporting():
        from gmselect.records import read_record
        from gmselect.solvers import Excitation, SlidingBlock

        require_choice("the method", method, ["rigid"])
        block = SlidingBlock(ky, substeps)
        record = read_record(file, dt=dt, unit=unit)
        if pga is not None:
            require_positive("--pga", pga)
            record = record.scaled(pga / record.pga)
        moved = {way: block.solve(Excitation.from_record(record, way))["displacement"] for way in ("normal", "inverse")}
    if as_json:
        print_json({f"{way}_m": value for way, value in moved.items()})
    else:
        print_table([{"direction": way, "displacement [m]": value} for way, value in moved.items()])
