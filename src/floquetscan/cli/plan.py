"""``floquetscan plan``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from floquetscan.cli import common
from floquetscan.cli.common import Method, Plugins, SetupFile
from floquetscan.errors import InputError

if TYPE_CHECKING:
    from floquetscan import Result


def plan(
    setup_file: SetupFile,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE.csv", help="The samples.")
    ],
    noise: Annotated[float, typer.Option(metavar="SHARE", help="Relative to the field's RMS.")],
    fault: Annotated[
        float, typer.Option(metavar="SIZE", help="The least |γ − 1| that matters.")
    ] = 0.5,
    faults: Annotated[int, typer.Option(metavar="N", help="The most that there may be.")] = 3,
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="points (the default), directions or states.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="Z|X,Y,Z", help="The plane of points, or the states' probe."),
    ] = None,
    after: Annotated[
        Path | None, typer.Option(metavar="SCAN", help="Propose what to add to this scan.")
    ] = None,
    spread: Annotated[
        float | None, typer.Option(metavar="SIZE", help="Among good elements. 0.06 with no model.")
    ] = None,
    forward: Method = None,
    plugin: Plugins = None,
    force: common.Force = False,
) -> None:
    """Write the fewest points, directions or beam states that would show a fault."""
    from attrs import evolve

    import floquetscan as fs
    from floquetscan.io.listings import write_listing
    from floquetscan.io.outputs import require_writable
    from floquetscan.io.writing import state_column
    from floquetscan.pipeline.pipeline import batch_of
    from floquetscan.values.scan import in_each_view

    gate = common.open_gate("plan", force, after, *(plugin or ()))
    choices = {"forward": forward, "plugins": plugin or ()}
    setup = fs.load_setup(setup_file, plugins=plugin or ())
    gate.note(batch_of(fs.Pipeline(**choices), setup).sources)  # type: ignore[arg-type]
    require_writable(output)
    with common.progress("planning"):
        earlier = None if after is None else fs.read_scan(after, setup, plugins=plugin or ())
        if earlier is not None:
            result = fs.diagnose(earlier, setup, **choices)
            kind = _next_kind(result, kind)
            setup = evolve(setup, offset=result.offset, convention=result.convention)
        place = common.lengths("--at", at)
        goal = {"noise": noise, "fault": fault, "faults": faults, "spread": spread}
        made = fs.plan(setup, kind=kind or "points", at=place, after=earlier, **goal, **choices)  # type: ignore[arg-type]
    print(
        f"{len(made.samples):,} {'more ' * (after is not None)}sample(s) find up to "
        f"{faults} fault(s) of {fault:g}: "
        f"the list was exact in {made.found} of {made.trials} simulated scans"
    )
    names = setup.excitation.state_names if setup.excitation else ()
    if made.excitation is not None:
        table, drive = output.with_name(f"{output.stem}-states.csv"), made.excitation
        write_listing(
            table,
            drive.indices,
            drive.values,
            {"state": state_column(drive.states, names)},
            setup,
        )
        print(
            f'set excitation = "{table.name}" under [array]'
            + ", where an earlier drive is state 0"
            * (earlier is not None and earlier.states is None)
        )
    fs.write_scan(in_each_view(made.samples, lambda view: evolve(view, state_names=names)), output)
    common.say("wrote", f"{output}: put the readings in place of its zeros", "green")


def _next_kind(result: "Result", asked: str | None) -> str:
    """Return what to add to a scan, unless its trouble is one that no samples can cure."""
    from floquetscan.verdict.wording import OF_THE_SAMPLES, Reason

    reason = result.evidence.reason
    if reason is not None and reason not in OF_THE_SAMPLES:
        raise InputError(
            f"more samples would not help: {result.reasons[0]}. Try {result.advice[0]}"
        )
    scan = result.evidence.scan
    if reason in {Reason.TWIN, Reason.MIRRORED} or scan.states is not None:
        return asked or "states"
    return asked or ("points" if scan.angles is None else "directions")
