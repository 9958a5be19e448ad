"""Every derivative that is written by hand, against central differences."""

import numpy as np
import pytest
from attrs import evolve
from helpers import ROW, line
from wires import crossed, setup_of

import floquetscan as fs
from floquetscan.likelihood.catalogue import effects_of, fittable
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.step import Step
from floquetscan.likelihood.view import View
from floquetscan.physics import effects
from floquetscan.physics.arrangement import State
from floquetscan.physics.effects import pattern
from floquetscan.physics.effects.echo import Echo
from floquetscan.physics.effects.onset import Onset

RNG = np.random.default_rng(0)
ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 11), offset=(0, 0))
PLANE = fs.Setup(
    lattice=fs.Lattice([[0.6, 0], [0.2, 0.5]]),
    wavenumber=2 * np.pi,
    indices=[[0, 3], [0, 4]],
    offset=(0, 0, 0),
)
LARGE = evolve(PLANE, indices=[[0, 22], [0, 22]])
TABLE = evolve(crossed((3, 4)), feeds=np.arange(24) % 12, types=["a"] * 16 + ["b"] * 8)
BOTH = fs.ScanOptions(component="Ex,Ey")
ABOVE = line(-3, 11, 0.3, 3)


def scan_of(setup, samples):
    return fs.simulate(setup, samples, noise=0.01, seed=0)


def driven(setup, *shape):
    return evolve(setup, excitation=np.exp(7j * RNG.random((*shape, setup.indices.size))))


def cases():
    over = RNG.uniform([-1, -1, 2], [4, 4, 3], (60, 3))
    far = fs.Scan.far(RNG.uniform(0, 60, 50), RNG.uniform(0, 360, 50), np.ones(50, dtype=complex))
    states = fs.Scan(ABOVE, np.ones(len(ABOVE), dtype=complex), states=np.arange(len(ABOVE)) % 3)
    endless = evolve(ROW, offset=(0.1, 0))
    learned = {"forward": "learned"}
    return {
        "row": (driven(ARRAY), ABOVE, learned),
        "plane": (PLANE, over, learned),
        "far": (evolve(PLANE, convention="exp(-iwt)"), far, learned),
        "states": (driven(ARRAY, 3), states, learned),
        "reference": (evolve(ARRAY, reference=scan_of(ARRAY, ABOVE)), ABOVE, learned),
        "large": (LARGE, fs.ScanPlan(heights=(3,), per_cell=1), {"forward": "learned:degree=1"}),
        "sites": (evolve(ARRAY, sites=[[0, 0], [0.3, 0.2]], fit=["sites"]), ABOVE, {}),
        "table": (evolve(setup_of(TABLE), scan_options=BOTH), over, learned),
        "far table": (setup_of(TABLE), far, learned),
        "bloch": (endless, fs.ScanPlan(xi=9), {}),
    }


CASES = cases()


def system_of(name):
    setup, samples, choices = CASES[name]
    faults = {3: 0} if name == "bloch" else None
    given = {"noise": 0.01, "seed": 0, "forward": "maxwell" if name == "table" else None}
    scan = fs.simulate(evolve(setup, reference=None), samples, faults, **given)
    system = fs.stages(scan, setup, locator="given", **choices).first_system
    system = system.freeing(fittable(system.rest.sources))
    if system.problem.sampling.is_local:
        system = system.with_effects([Echo(system.rest, np.full(setup.lattice.rank, 0.3))])
    system = system.with_effects([Onset(np.exp(1j * np.arange(len(system.data))))])
    steps = np.random.default_rng(1).normal(0, 0.02, len(system.parameters.steps))
    tilt = np.full(setup.lattice.rank, 0.4)
    return system.with_parameters(system.parameters.moved(steps).at(tilt=tilt))


@pytest.mark.parametrize("name", CASES)
def test_each_effects_slopes_are_the_differences_of_its_samples(name, monkeypatch):
    monkeypatch.setattr(pattern, "_STALE", 0)
    system = system_of(name)
    deviations = np.zeros(system.problem.window.size, dtype=complex)
    deviations[[2, 7]] = -1, 0.5j
    parameters, state = system.parameters, State(system.arrangement, deviations, 2 - 1j)
    slopes = parameters.slopes(system.rest, state)
    rows = slopes.expanded(slopes.matrix)
    for effect in parameters.effects:
        # Differences on the large plane are dear, and its other effects are the small one's.
        if name != "large" or effect.parameter.name in {"pattern", "tilt", "offset", "ripple"}:
            expected = parameters.differences(effect, system.rest, state)
            error = np.linalg.norm(rows[parameters.places[effect.parameter.name]] - expected)
            assert error < 0.02 * np.linalg.norm(expected), effect.parameter.name


def test_a_tilt_too_slight_for_a_second_layer_has_the_slope_of_one():
    system = system_of("large")
    parameters = system.parameters.at(tilt=np.array([0.005, 0]), ripple=np.zeros(12))
    arrangement = system.with_parameters(parameters).arrangement
    assert len(arrangement.sources.layers[0]) == 1
    state = State(arrangement, np.eye(1, system.width, 7, dtype=complex)[0])
    tilt = next(each for each in parameters.effects if each.parameter.name == "tilt")
    slopes = tilt.slopes(state, parameters.values["tilt"]) * tilt.parameter.units[:, None]
    expected = parameters.differences(tilt, system.rest, state)
    assert np.linalg.norm(slopes - expected) < 1e-3 * np.linalg.norm(expected)


@pytest.mark.parametrize("ratio", [0, 5])
@pytest.mark.parametrize("name", ["row", "large"])
def test_freeing_an_effect_gives_what_linearising_anew_does(name, ratio):
    setup, samples, choices = CASES[name]
    scan = fs.simulate(setup, samples, noise=0.01, seed=0)
    system = fs.stages(scan, setup, locator="given", **choices).first_system
    view = View.of(system, np.array([3]), ratio / system.operator.energies.max())
    added = effects_of(system.problem, system.rest, ["wavenumber", "ripple"])
    freed = Linearised.of(view).freeing(added)
    anew = Linearised.of(view.changed(system.with_effects(added)))
    assert {"wavenumber", "ripple"} <= freed.parameter_errors.keys()
    np.testing.assert_allclose(freed.covariance.diagonal(), anew.covariance.diagonal(), rtol=0.05)
    assert freed.score == pytest.approx(anew.score, abs=0.5)


def test_a_step_that_turns_back_lands_on_the_least_between_the_two():
    def step_from(place, curvature=1.0):  # of a cost whose own curvature is 1.9, about 0
        slope = np.array([-1.9 * place])
        return Step(slope / curvature, slope, 0, 1)

    first = step_from(1)
    second = step_from(there := 1 + first.move[0])
    assert there + second.share_after(first) * second.whole[0] == pytest.approx(0, abs=1e-12)
    short = step_from(1, 4)
    assert step_from(1 + short.move[0], 4).share_after(short) == 1


def test_no_effect_is_left_out_of_that_check():
    def below(kind):
        return {each for child in kind.__subclasses__() for each in (child, *below(child))}

    ours = {kind for kind in below(fs.Effect) if kind.__module__.startswith(effects.__name__)}
    checked = {k for n in CASES for e in system_of(n).parameters.effects for k in type(e).__mro__}
    assert ours <= checked
