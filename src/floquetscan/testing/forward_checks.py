"""Checks of a forward model. Each takes the method and a setup that it serves."""

import pickle
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.errors import Declined
from floquetscan.host.choice import choose
from floquetscan.physics.model import Model
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.plan import ScanPlan
from floquetscan.planning.simulation import simulate
from floquetscan.problem.problem import Problem
from floquetscan.values.excitation import Excitation
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

_K = 2 * np.pi
SETUPS = {
    "row": Setup(lattice=Lattice.row(0.8), wavenumber=_K, indices=(-6, 6)),
    "row-in-space": Setup(lattice=Lattice.row(0.8, 3), wavenumber=_K, indices=(-6, 6)),
    "plane": Setup(lattice=Lattice([[0.8, 0], [0.1, 0.7]]), wavenumber=_K, indices=[[-2, 2]] * 2),
}
"""Finite arrays whose lengths are in wavelengths."""


def _problem(method: Any, setup: Setup) -> Problem:
    setup = evolve(setup, offset=np.zeros(setup.lattice.space))
    points, _ = ScanPlan(heights=(2 * setup.wavelength,), per_cell=2).samples(setup)
    batch = batch_of(Pipeline(preset="robust", forward=method), setup)
    return batch.prepare(Scan(points, np.ones(len(points)))).problem


def _steps(setup: Setup) -> np.ndarray:
    """Return displacements that lie two wavelengths from the array."""
    steps = np.random.default_rng(0).uniform(-1, 1, (12, setup.lattice.space))
    steps[:, -1] = 2
    return steps * setup.wavelength


def _modes(method: Any, setup: Setup) -> list[Model]:
    """Return the model, and then each of its further modes."""
    model = _problem(method, setup).model
    return [model, *model.declare_modes()]


def gives_a_finite_field(method: Any, setup: Setup) -> None:
    """Check for one finite value for each displacement, which it leaves as it was."""
    steps = _steps(setup)
    for mode in _modes(method, setup):
        field = mode.element_field(steps, setup.wavenumber)
        assert np.array_equal(steps, _steps(setup)), "it changed the displacements"
        assert np.shape(field) == (len(steps),), f"the field has shape {np.shape(field)}"
        assert np.isfinite(field).all(), "the field holds NaN or infinity"


def operator_is_consistent(method: Any, setup: Setup) -> None:
    """Check the operator's adjoint, columns and energies against its products."""
    operator = _problem(method, setup).operator(np.zeros(setup.lattice.space), setup.wavenumber)
    matrix = operator.matmat(np.eye(operator.shape[1]))
    probe = np.random.default_rng(0).standard_normal(2 * len(matrix)).view(complex)
    for name, actual, expected in (
        ("adjoint", operator.rmatvec(probe), matrix.conj().T @ probe),
        ("columns", operator.columns(np.arange(operator.shape[1])), matrix),
        ("energies", operator.energies, np.sum(np.abs(matrix) ** 2, axis=0)),
    ):
        np.testing.assert_allclose(actual, expected, 0, 1e-8 * np.abs(expected).max(), err_msg=name)


def follows_the_drive(method: Any, setup: Setup) -> None:
    """Check that each column of its operator is in proportion to that element's drive."""
    plain = _problem(method, evolve(setup, excitation=None))
    modes = plain.modes.count
    count, place = plain.window.size, (np.zeros(setup.lattice.space), setup.wavenumber)
    drive = np.linspace(0.5, 1.5, count) * np.exp(1j * np.arange(count))
    driven = _problem(method, evolve(setup, excitation=Excitation(plain.window.indices(), drive)))
    actual, expected = (
        driven.operator(*place) @ np.ones(count * modes),
        plain.operator(*place) @ drive.repeat(modes),
    )
    np.testing.assert_allclose(
        actual, expected, 0, 1e-6 * np.abs(expected).max(), err_msg="it ignores `geometry.drive`"
    )


def survives_pickling(method: Any, setup: Setup) -> None:
    """Check that a pickled copy gives the same field, as it must in a study's workers."""
    instance = choose("forward", method).method
    models = (
        _problem(each, setup).model for each in (instance, pickle.loads(pickle.dumps(instance)))
    )
    np.testing.assert_allclose(*(m.element_field(_steps(setup), setup.wavenumber) for m in models))  # type: ignore[call-overload]


def solves_the_helmholtz_equation(method: Any, setup: Setup) -> None:
    """Check that Δu + k²u is under 3% of k²u."""
    steps, k = _steps(setup), setup.wavenumber
    moves = np.eye(steps.shape[1]) * 0.1 / k
    for number, mode in enumerate(_modes(method, setup)):
        field = mode.element_field(steps, k)
        around = sum(mode.element_field(steps + move, k) - field for move in (*moves, *-moves))
        error, size = np.linalg.norm(around / 0.1**2 + field), np.linalg.norm(field)
        assert error <= 0.03 * size, f"Δu + k²u is {error / size:.0%} of k²u in mode {number}"


def radiates_outwards(method: Any, setup: Setup) -> None:
    """Check that the phase grows with distance, as it does under exp(−iωt)."""
    steps, k = _steps(setup), setup.wavenumber
    for number, mode in enumerate(_modes(method, setup)):
        turn = np.vdot(mode.element_field(steps, k), mode.element_field(1.02 * steps, k))
        is_silent = number and not turn  # in this component
        assert is_silent or np.angle(turn) > 0, f"mode {number} travels inwards: conjugate it"


def spectrum_matches_the_field(method: Any, setup: Setup) -> None:
    """Check the Rayleigh series against a slow, smoothly tapered sum over the lattice."""
    problem, lattice = _problem(method, setup), setup.lattice
    if not problem.model.has_spectrum:
        raise Declined("the model has no angular spectrum")
    reach = 1000 if lattice.rank == 1 else 110
    indices = Window([-reach] * lattice.rank, [reach] * lattice.rank).indices()
    xi, points = 0.13 * lattice.reciprocal.sum(axis=0) / lattice.rank, _steps(setup)[:4]
    taper = np.exp(-np.sum((1.5 * indices / reach) ** 6, axis=1))
    weights = taper * np.exp(1j * indices @ lattice.basis @ xi)
    sources = lattice.translations(indices)
    grid = BlochGrid.of(lattice, points, np.tile(xi, (len(points), 1)))
    for mode in problem.sources(np.zeros(lattice.space), setup.wavenumber).each_mode:
        direct = [
            mode.radiator.element_field(p - sources, setup.wavenumber) @ weights for p in points
        ]
        series, allowed = mode.greens_on(grid)[0], 0.02 * np.abs(direct).max()
        np.testing.assert_allclose(series, direct, 0, allowed, err_msg=f"in mode {mode.mode}")


def finds_its_own_defect(method: Any, setup: Setup) -> None:
    """Check that a fault simulated with the model is found with it, and so are its details."""
    problem = _problem(method, setup)
    index = tuple(problem.window.indices([problem.window.size // 3])[0].tolist())
    steps = 0.5 * (-1) ** np.arange(problem.modes.size - 2)
    details = problem.modes.described(np.append([-1, 0.5], steps))
    faults = {index: {"intensity": 0.5j, **details}}
    scan = simulate(problem.setup, problem.scan, faults, noise=0.01, seed=0, forward=method)
    result = Pipeline(preset="robust", forward=method).run(scan, problem.setup)
    assert (result.verdict, result.indices) == ("defects", [index]), result
    (found,) = result.defects
    assert abs(found.intensity - 0.5j) < max(0.05, 4 * found.stderr * bool(details)), result
    for name, value in details.items():
        gaps, errors = np.abs(np.subtract(found.details[name], value)), found.details_stderr[name]
        assert np.all(gaps <= 4 * np.array(errors)), (
            f"its {name} is {found.details[name]}, not {value}"
        )


CONTRACT = (gives_a_finite_field, operator_is_consistent, survives_pickling)
ACCURACY = (
    solves_the_helmholtz_equation,
    radiates_outwards,
    follows_the_drive,
    spectrum_matches_the_field,
    finds_its_own_defect,
)
