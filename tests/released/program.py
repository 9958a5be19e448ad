"""A program over the first release's public names. Do not update it: it must keep running."""

import json
from pathlib import Path

import numpy as np
from attrs import evolve
from matplotlib.figure import Figure

import floquetscan as fs
from floquetscan import plots, testing

PLUGIN = Path(__file__).with_name("plugin.py")
NAMES = {
    fs: """BlochData Bound Comparison Count Declined Defect DenseOperator Excitation Fit
        FloquetscanError Geometry Identification Image InputError Lattice Location MethodError Model
        Pipeline Preset Problem Progression RandomScenes Result SavedScan Scan ScanOperator
        ScanOptions ScanPlan Setup Spectrum Study System Window compare cramer_rao diagnose hookimpl
        imaging_kernel list_methods load_setup load_study match_healthy plane_wave_spectrum
        read_scan scan_from_columns simulate write_report write_scan""",
    plots: "plot_array plot_count plot_defects plot_field plot_image",
    testing: "Check Scene checks_for lattices parametrize_with_checks scans scenes",
}
for module, names in NAMES.items():
    assert all(getattr(module, name) and name in module.__all__ for name in names.split())

lattice, window = fs.Lattice.row(2.0, space=2), fs.Window.of([-12, 12])
assert (lattice.rank, lattice.measure, len(lattice.neighbours)) == (1, 2, 2)
assert fs.Window.around(window.corners) == fs.Window(window.low, window.high)
assert window.numbers(window.indices()).tolist() == [*range(window.shape[0])]
assert not window.contains(np.array([[13]])).any()
setup = fs.Setup(
    lattice=lattice,
    wavenumber=10.5,
    half_height=1.0,
    indices=window,
    tolerance=0.1,
    false_alarm=1e-3,
    fit=["offset"],
    scan_options=fs.ScanOptions(),
)
plan = fs.ScanPlan(heights=[3, -3], cells=[-15, 15], per_cell=8)
truth = {(-4,): 0.2, (5,): 0.5j}
scan = fs.simulate(
    setup, plan, truth, offset=(0.3, -0.2), gain=2j, noise=0.02, noise_model="gaussian", seed=0
)
bound = fs.cramer_rao(setup, plan, truth, noise=0.02, offset=(0.3, -0.2))
assert max(*bound.intensities, *bound.offset, bound.wavenumber) < bound.sensitivity < 0.2
assert not bound.unseen

columns = zip(
    ("x", "y", "re", "im"), (*scan.points.T, scan.field.real, scan.field.imag), strict=True
)
Path("scan.json").write_text(json.dumps({name: values.tolist() for name, values in columns}))
assert np.array_equal(fs.read_scan("scan.json", setup, plugins=[PLUGIN]).field, scan.field)
fs.write_scan(scan.conjugated().take(np.arange(len(scan))), "scan.csv")
assert fs.read_scan("scan.csv").convention == "exp(+jwt)"


class Watch:
    @fs.hookimpl(wrapper=True)
    def count_defects(self):
        return fs.Count((yield).number)


healthy = fs.simulate(setup, plan, offset=(0.3, -0.2), noise=0.02, seed=1)
results = [
    fs.diagnose(scan, setup, plugins=[PLUGIN]),
    fs.diagnose(scan, evolve(setup, reference=healthy), identifier="lasso:weight=1.1"),
    fs.Pipeline(preset="auto", counter={"name": "svd-rank"}, plugins=[Watch()]).run(scan, setup),
    fs.Pipeline().run(scan, evolve(setup, excitation=fs.Excitation([[0]], [1]))),
    *fs.diagnose([scan], setup),
]
assert [record.name for record in results[0].methods.values()] == [
    *("lines", "summed", "nearest", "greedy", "strongest")
]
assert "from the plugin" in results[0].warnings
for result in results:
    assert (result.verdict, result.indices) == ("defects", [*truth]), result
    assert [*result.reasons, *result.advice, *result.unseen] == []
    assert fs.Result.from_json(result.to_json()) == result
    assert json.loads(result.to_json())["format"] == 1
    assert abs(result.gain - 2j) < 0.1 or result is results[1]
    assert result.residual < 0.05 > np.abs(np.subtract(result.offset, (0.3, -0.2))).max()
    assert (result.searched, result.convention) == (window, "exp(-iwt)")
    assert result.seconds["verdict"] > 0
    for defect in result.defects:
        assert abs(defect.intensity - truth[defect.index]) < 0.05 > defect.stderr > 0
        assert np.isfinite([defect.amplitude, defect.decibels, defect.phase_deg]).all()
        assert abs(defect.position[0] - 0.3 - 2 * defect.index[0]) < 0.01

fs.write_report(results[-1], "report.html")
for name in NAMES[plots].split():
    assert getattr(plots, name)(results[-1], Figure().subplots()).has_data() or name == "plot_array"
found = {(info.stage, info.name): info for info in fs.list_methods([PLUGIN])}
assert found["identifier", "pursuit"].options.keys() == {"hold"}
assert found["counter", "greedy"].error is None
assert issubclass(fs.Declined, fs.InputError)
assert issubclass(fs.InputError, ValueError)
print("ran")
