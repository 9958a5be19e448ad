"""Each reason that the verdict can give, from a scene that calls for it."""

import re

import numpy as np
import pytest
import test_modes
import test_shapes
import test_sites
from attrs import evolve, frozen
from helpers import OFFSET, ROW, assert_finds, direct_scan, field_matrix, line, noisy
from test_measurements import CUT, PLANE, pattern, sizes
from test_measurements import ROW as FAR_ROW

import floquetscan as fs
from floquetscan.methods.forward.point_sources import PointSources
from floquetscan.pipeline.pipeline import batch_of, pipeline_of
from floquetscan.verdict.wording import Reason

ARRAY = fs.Setup(lattice=fs.Lattice.row(0.7), wavenumber=2 * np.pi, indices=(0, 23), offset=(0, 0))
ABOVE = line(-4, 21, 0.25, 3)
SCAN = direct_scan(ARRAY, ABOVE, {(9,): 0.3}, noise=0.02)
STRETCHED = direct_scan(evolve(ARRAY, lattice=fs.Lattice.row(0.71)), ABOVE, {(9,): 0.3}, noise=0.01)
MATRIX = field_matrix(ARRAY, ABOVE)
NAMED = {"forward": "point-sources"}
UNLOCKED = np.exp(7j * np.random.default_rng(0).random(len(ABOVE)))


def dying(number):
    """Return a scan in which an element dies as the probe passes over it."""
    late = ABOVE[:, 0] > 0.7 * number
    return fs.Scan(ABOVE, noisy(MATRIX.sum(axis=1) - late * MATRIX[:, number], 0.02))


@frozen
class Claims:
    defects: dict
    rest: tuple = ()
    serves = ("modes",)

    @fs.hookimpl
    def identify_defects(self):
        return fs.Identification([*self.defects], [*self.defects.values()], **dict(self.rest))


@frozen
class Puts:
    offset: tuple
    rivals: tuple = ()

    @fs.hookimpl
    def locate_offset(self):
        return fs.Location(self.offset, rivals=self.rivals)


@frozen
class Stuck(PointSources):
    """It wants to move its elements, and declines to."""

    shift: float = 0

    def declare_parameters(self):
        return [fs.Parameter("shift", 0.0, 0.1)]

    def element_field(self, displacement, wavenumber):
        if abs(self.shift) > 1e-4:
            raise fs.Declined("too far")
        return super().element_field(displacement - [self.shift, 0], wavenumber)


def unadvised(scan, setup, **choices):
    """Diagnose as a study does, so that no cure takes the place of the first reason."""
    return batch_of(pipeline_of(choices), setup).run(scan, advise=False)


def claiming(defects, setup=ARRAY, **rest):
    return fs.diagnose(SCAN, setup, identifier=Claims(defects, tuple(rest.items())))


def with_field(field, setup=ARRAY, **choices):
    return fs.diagnose(fs.Scan(ABOVE, field), setup, **choices)


def of_an_infinite_row(defects, noise, diagnose=fs.diagnose):
    plan, setup = fs.ScanPlan(heights=(3, -3), cells=15, per_cell=8), evolve(ROW, offset=OFFSET)
    return diagnose(fs.simulate(setup, plan, defects, noise=noise, seed=0), setup)


def unsettled():
    scan = direct_scan(ARRAY, ABOVE, {(9,): -1}, offset=(0.05, 0), noise=0.002)
    return unadvised(scan, evolve(ARRAY, tolerance=0.3), forward=Stuck())


def rival_offset():
    # One beam cannot tell which cell is the first, and the two name the fault differently.
    setup = evolve(ROW, offset=OFFSET)
    scan = fs.simulate(setup, fs.ScanPlan(cells=15), {2: 0}, noise=0.02, seed=0)
    return fs.diagnose(scan, setup, locator=Puts(OFFSET, ((OFFSET[0] + 2, OFFSET[1]),)))


def loose_offset():
    setup = fs.Setup(lattice=fs.Lattice.row(0.4), wavenumber=2 * np.pi, offset=(0, 0))
    scan = fs.simulate(setup, fs.ScanPlan(heights=(3,), cells=21), noise=0.01, seed=0)
    return fs.diagnose(scan, evolve(setup, fit=["offset"]), locator="given")


def other_cell():
    scan = direct_scan(ARRAY, ABOVE, {}, offset=(0.7, 0), noise=0.02)
    return fs.diagnose(scan, evolve(ARRAY, fit=["offset"]), locator=Puts((0.7, 0)))


def crowded():
    scan = fs.simulate(ROW, fs.ScanPlan(xi=7), {-2: 0, 0: 0.5, 2: 1j}, noise=0.001, seed=0)
    return fs.diagnose(scan, evolve(ROW, offset=(0, 0)), preset="robust")


def alike():
    scan = fs.simulate(ROW, fs.ScanPlan(xi=15), {2: 0}, noise=0.1, seed=0)
    return fs.diagnose(scan, evolve(ROW, search=(-20, 20)), preset="robust")


def past_the_end():
    return fs.diagnose(direct_scan(ARRAY, line(-4, 9, 0.25, 3), {(18,): 0}, noise=0.02), ARRAY)


def undecided():
    scan = direct_scan(ARRAY, ABOVE, {(9,): 0.9}, noise=0.12)
    return fs.diagnose(scan, ARRAY, identifier=Claims({(9,): 0.9}))


SCENES = {
    Reason.ALL_ZEROS: lambda: with_field(np.zeros(len(ABOVE))),
    Reason.NO_PHASE: lambda: with_field(np.abs(SCAN.field)),
    Reason.MISSED: lambda: claiming({(9,): 0.97}),
    Reason.INVENTED: lambda: claiming({(9,): 0.3, (15,): 0.7}),
    Reason.INTENSITY: lambda: claiming({(9,): 0.3j}),
    Reason.DETAIL: lambda: fs.diagnose(
        test_modes.SCAN,
        test_modes.ARRAY,
        forward=test_modes.Leaning(),
        identifier=Claims({(4,): 1, (11,): 0.4}, (("details", [{"lean": 0.5j}, {"lean": 0.3}]),)),
    ),
    Reason.WIDTHS: lambda: unadvised(
        test_modes.SCAN, test_modes.ARRAY, forward=test_modes.Narrow()
    ),
    Reason.SILENT_SITE: lambda: unadvised(test_sites.bloch_of({(2, 1): 0}), test_sites.LOCATED),
    Reason.GAIN: lambda: claiming({(9,): 0.3}, gain=1000),
    Reason.PLACE: lambda: claiming({(9,): 0.3}, evolve(ARRAY, fit=["offset"]), offset=(0.1, 0.1)),
    Reason.MISFIT: lambda: with_field(SCAN.field + 0.1 * np.exp(9j * ABOVE[:, 0]), **NAMED),
    Reason.REFERENCE: lambda: with_field(
        noisy(MATRIX @ noisy(np.ones(24), 3, 5), 0.01),
        evolve(ARRAY, reference=fs.Scan(ABOVE, noisy(MATRIX @ noisy(np.ones(24), 3, 5), 0.01, 1))),
        **NAMED,
    ),
    Reason.UNSETTLED: unsettled,
    Reason.HELD: lambda: fs.diagnose(STRETCHED, ARRAY, **NAMED),
    Reason.RIVAL: lambda: with_field(SCAN.field.conj(), **NAMED),
    Reason.RIVAL_OFFSET: rival_offset,
    Reason.BEYOND: lambda: of_an_infinite_row({15: -1}, 0.01, unadvised),
    Reason.LOOSE_OFFSET: loose_offset,
    Reason.OTHER_CELL: other_cell,
    Reason.NOISE: lambda: with_field(noisy(SCAN.field, 1.2), **NAMED),
    Reason.SPREAD: lambda: with_field(noisy(MATRIX @ noisy(np.ones(24), 0.4, 3), 0.01), **NAMED),
    Reason.TOLERANCE: lambda: with_field(noisy(MATRIX.sum(1), 0.2), evolve(ARRAY, tolerance=0.95)),
    Reason.CROWDED: crowded,
    Reason.UNSEARCHED: lambda: unadvised(SCAN, evolve(ARRAY, search=(12, 23)), **NAMED),
    Reason.ALIKE: alike,
    Reason.CROSSED: test_shapes.with_crossed_pairs_exchanged,
    Reason.PAST_THE_END: past_the_end,
    Reason.LAST_SEARCHED: lambda: of_an_infinite_row({14: 0}, 1e-4),
    Reason.UNDECIDED: undecided,
    Reason.TWIN: lambda: fs.diagnose(sizes(pattern(FAR_ROW, {(4,): 0}, CUT, 0)), FAR_ROW),
    Reason.MIRRORED: lambda: unadvised(sizes(pattern(FAR_ROW, {}, CUT, 0, noise=0.2)), FAR_ROW),
    Reason.NO_LOCK: lambda: fs.diagnose(evolve(SCAN, field=SCAN.field * UNLOCKED), ARRAY),
    Reason.ONSET: lambda: fs.diagnose(dying(12), ARRAY, **NAMED),
    Reason.UNSURE_CELL: lambda: fs.diagnose(
        direct_scan(ARRAY, ABOVE, {(23,): 0}, noise=0.01), evolve(ARRAY, offset=None, anywhere=True)
    ),
    Reason.LINE: lambda: fs.diagnose(pattern(PLANE, {(1, 3): 0}, CUT, 0), PLANE),
}


@pytest.mark.parametrize("reason", Reason, ids=lambda reason: reason.name)
def test_each_reason_is_given_alone_with_one_next_step(reason):
    result = SCENES[reason]()
    assert (result.verdict, len(result.reasons), len(result.advice)) == ("inconclusive", 1, 1)
    words = ".+".join(map(re.escape, re.split(r"\{.*?\}", reason.value[0])))
    assert re.fullmatch(words, result.reasons[0]), result.warnings


def test_far_magnitudes_with_less_noise_can_hide_no_weak_fault_behind_its_twin():
    result = unadvised(sizes(pattern(FAR_ROW, {}, CUT, 0, noise=0.1)), FAR_ROW)
    assert (result.verdict, result.sensitivity < 0.5) == ("healthy", True)


@pytest.mark.parametrize("number", [5, 12, 20])
def test_an_element_that_dies_during_the_scan_is_named_and_no_neighbour_is_sure(number):
    result = fs.diagnose(dying(number), ARRAY)
    assert f"element {number} seems to have changed" in " ".join(result.warnings)
    assert result.verdict == "inconclusive" or result.indices == [(number,)]
    assert result.elements.probabilities[number] > 0.9


def test_the_magnitudes_of_a_scan_with_no_phase_lock_give_the_answer():
    scan = fs.Scan(ABOVE, abs(SCAN.field * UNLOCKED), measures="magnitude")
    assert_finds(fs.diagnose(scan, ARRAY), {(9,): 0.3}, 0.1)


def test_one_doubtful_element_stands_beside_a_conclusive_list():
    scan = direct_scan(ARRAY, ABOVE, {(3,): 0, (9,): 0.9}, noise=0.12)
    result = fs.diagnose(scan, ARRAY, identifier=Claims({(3,): 0, (9,): 0.9}))
    assert (result.verdict, result.indices, result.undecided) == ("defects", [(3,)], ((9,),))


def test_advice_that_is_followed_gives_the_answer():
    assert 'fit = ["period"]' in fs.diagnose(STRETCHED, ARRAY, **NAMED).advice[0]
    assert_finds(fs.diagnose(STRETCHED, evolve(ARRAY, fit=["period"]), **NAMED), {(9,): 0.3}, 0.03)


@frozen
class Calibrated(PointSources):
    """It has a table of its own elements, and fails on any other."""

    elements_differ = True

    def operator(self, geometry, offset, wavenumber):
        assert geometry.window == fs.Window.of((0, 299))
        return super().operator(geometry, offset, wavenumber)


def test_a_model_whose_elements_differ_is_asked_for_no_others():
    setup = evolve(ARRAY, indices=(0, 299), fit=["offset"])
    scan = direct_scan(setup, line(-3, 213, 0.7, 3), {(299,): 0}, noise=0.02)
    assert_finds(fs.diagnose(scan, setup, forward=Calibrated()), {(299,): 0}, 0.1)


@pytest.mark.parametrize("number", [0, 1, 3])
def test_pursuit_holds_to_the_count(number):
    class Says:
        @fs.hookimpl(wrapper=True)
        def count_defects(self):
            return evolve((yield), number=number)

        @fs.hookimpl(wrapper=True)
        def identify_defects(self):
            answers.append((yield))
            return answers[-1]

    answers = []
    fs.diagnose(SCAN, ARRAY, identifier="pursuit:hold=true", plugins=[Says()], **NAMED)
    assert len(answers[0].indices) == number


def test_the_arrays_that_a_hook_is_given_are_read_only():
    class Looks:
        @fs.hookimpl
        def identify_defects(self, problem, bloch, location, spectrum, system, count):
            fit, operator = count.fit, system.operator
            arrays = [problem.searched, problem.present, problem.scan.field, problem.scan.points]
            arrays += [problem.geometry.drive, bloch.scan.field, location.offset, spectrum.theta]
            arrays += [system.data, system.healthy, system.offset, operator.energies]
            arrays += [problem.lattice.basis, problem.lattice.reciprocal, count.evidence]
            arrays += [problem.healthy(system.offset, system.wavenumber)]
            arrays += [fit.sigma, fit.support, fit.residual, fit.correlation, fit.stderr]
            assert [n for n, array in enumerate(arrays) if array.flags.writeable] == []
            return fit.identification()

    setup = evolve(ARRAY, excitation=np.ones(24))
    scan = direct_scan(setup, line(-4.2, 21, 0.175, 3), {(9,): 0.3}, noise=0.02)
    assert_finds(fs.diagnose(scan, setup, identifier=Looks()), {(9,): 0.3}, 0.05)
