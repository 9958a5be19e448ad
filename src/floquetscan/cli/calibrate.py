"""``floquetscan calibrate``."""

from pathlib import Path
from typing import Annotated

import typer

from floquetscan.cli import common
from floquetscan.cli.common import Component, Frequency, Method, Plugins, SetupFile
from floquetscan.errors import located


def calibrate(
    scan_file: Annotated[str, typer.Argument(metavar="SCAN", help="A scan of the array.")],
    setup_file: SetupFile,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE.csv", help="The factors.")
    ],
    component: Component = None,
    frequency: Frequency = None,
    forward: Method = None,
    plugin: Plugins = None,
    force: common.Force = False,
) -> None:
    """Write the factors that bring every element back to its nominal drive."""
    import numpy as np

    import floquetscan as fs
    from floquetscan.io.listings import write_listing
    from floquetscan.io.outputs import require_writable
    from floquetscan.pipeline.pipeline import batch_of
    from floquetscan.values.lattice import describe_indices

    plugins, reading = plugin or (), common.frequencies(frequency)
    gate = common.open_gate("calibrate", force, scan_file, *plugins)
    setup = fs.load_setup(setup_file, plugins=plugins, component=component, frequency=reading)
    gate.note(batch_of(fs.Pipeline(forward=forward, plugins=plugins), setup).sources)
    require_writable(output)
    with common.progress(f"reading {scan_file}"):
        scan = fs.read_scan(scan_file, setup, plugins=plugins)
        with located(scan_file):
            found = fs.calibrate(scan, setup, forward=forward, plugins=plugins)
    if found.doubt is not None:
        common.say("inconclusive", f"{found.doubt}. Nothing was written")
        raise typer.Exit(common.INCONCLUSIVE)
    write_listing(output, found.indices, found.factors, {"status": found.status}, setup)
    is_ok = found.status == "ok"
    scatter = np.sqrt(np.mean(np.abs(1 / found.factors[is_ok] - 1) ** 2))
    print(f"{is_ok.sum():,} element(s) get a factor. They were off by {scatter:.2g} RMS")
    for status, text in (("dead", "no factor can mend"), ("unseen", "the scan does not fix")):
        if (which := found.status == status).any():
            names = [] if setup.elements is None else setup.elements.names_of(found.indices[which])
            print(f"{text}, so left at 1: {describe_indices(found.indices[which], 24, names)}")
    common.say("wrote", output, "green")
