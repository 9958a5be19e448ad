"""A plugin for every hook, written against the first release's docs alone. Do not update it."""

import json
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse.linalg import lsqr
from scipy.special import hankel1

import floquetscan as fs


class _Matrix(fs.ScanOperator):
    def __init__(self, matrix):
        super().__init__(*matrix.shape)
        self.matrix = matrix

    def apply(self, strengths):
        return self.matrix @ strengths

    def correlate(self, field):
        return self.matrix.conj().T @ field

    @cached_property
    def energies(self):
        return (np.abs(self.matrix) ** 2).sum(axis=0)


@frozen
class Lines(fs.Model):
    """Line sources, behind an operator of their own."""

    # Names that a plugin was free to take.
    parameters: int = 0
    at: int = 0

    @fs.hookimpl
    def build_model(self, setup):
        assert setup.wavelength == 2 * np.pi / setup.wavenumber
        return self

    def element_field(self, displacement, wavenumber):
        return 0.25j * hankel1(0, wavenumber * np.linalg.norm(displacement, axis=-1))

    def angular_spectrum(self, lateral, transverse, wavenumber):
        return fs.plane_wave_spectrum(lateral, transverse, wavenumber)

    def operator(self, geometry, offset, wavenumber):
        every = np.arange(geometry.window.size)
        matrix = self.element_operator(geometry, offset, wavenumber).columns(every)
        assert matrix.shape == (len(geometry.points), len(every))
        assert geometry.lattice.rank == 1
        return _Matrix(matrix * (1 if geometry.drive is None else geometry.drive))


class Summed:
    """The transform as a plain sum."""

    @fs.hookimpl
    def transform_scan(self, problem):
        if problem.is_bloch:
            return fs.BlochData(problem.scan)
        system, lattice = fs.match_healthy(problem), problem.lattice
        cell = np.floor(lattice.fractional(problem.scan.points) + 1e-3)
        folded = (problem.scan.points - lattice.translations(cell)).round(6)
        sites, site = np.unique(folded, axis=0, return_inverse=True)
        xi = (np.arange(41) - 19.7) / 41 * lattice.reciprocal[0, 0]
        terms = system.deviation[:, None] * np.exp(-1j * cell * lattice.pitches * xi)
        values = np.eye(len(sites))[site.ravel()].T @ terms
        scan = fs.Scan(np.repeat(sites, 41, axis=0), values.ravel(), np.tile(xi, len(sites)))
        return fs.BlochData(scan, system.offset, system.wavenumber)


class Nearest:
    """The best of a few offsets."""

    @fs.hookimpl
    def locate_offset(self, problem, bloch):
        wavenumber = problem.setup.wavenumber
        points = bloch.offset + np.array([[[-0.1, 0], [0, 0], [0.1, 0]]])
        fields = [problem.healthy(point, wavenumber) for point in points[0]]
        values = np.array([[abs(np.vdot(f, problem.scan.field)) for f in fields]])
        best = points[0, values.argmax()]
        assert problem.green(best, wavenumber).shape == (len(problem.scan),)
        assert problem.operator(best, wavenumber).shape == (len(problem.scan), problem.window.size)
        return fs.Location(best, wavenumber=wavenumber, rivals=[], image=fs.Image(points, values))


class Greedy:
    """Add the best element while it is significant."""

    @fs.hookimpl
    def count_defects(self, problem, location, spectrum, system):
        run = spectrum.longest_progression()
        assert run.hankel().shape[0] == run.hankel_rows()[0]
        assert run.theta.shape == run.noise.shape == run.members.shape
        assert run.hankel_noise() > 0 < run.step[0]
        assert spectrum.steering([[0]]).shape == spectrum.phases.shape == spectrum.xi.shape
        assert system.at(location.offset, system.wavenumber).problem.reference is None
        fit, evidence = fs.Fit.of(system), []
        while True:
            np.testing.assert_allclose(fit.correlation, system.operator.rmatvec(fit.residual), 1e-6)
            saved = problem.searched * np.abs(fit.correlation) ** 2 / system.operator.energies
            evidence.append(saved.max() / fit.variance)
            if evidence[-1] < problem.threshold:
                return fs.Count(len(fit.support), evidence=evidence, threshold=problem.threshold)
            fit = fs.Fit.of(system, [*fit.indices, *problem.window.indices([saved.argmax()])])


class Strongest:
    """Refit the largest entries of a damped solution."""

    @fs.hookimpl
    def identify_defects(self, problem, system, count):
        operator = system.operator
        sigma = lsqr(operator, system.deviation, damp=0.01)[0] * problem.searched
        assert np.abs(operator.back_propagate(system.deviation)).argmax() == np.abs(sigma).argmax()
        indices = problem.window.indices(np.argsort(-np.abs(sigma))[: count.number])
        assert (problem.exists(indices) & problem.is_searched(indices)).all()
        assert (problem.drive_at(indices) == 1).all()
        fit = fs.Fit.of(system, indices).refined()
        system, columns = fit.system, fit.system.operator.columns(fit.support)
        np.testing.assert_allclose(system.operator.gram(fit.support), columns.conj().T @ columns)
        left = system.data - fit.gain * (system.healthy + columns @ fit.sigma)
        np.testing.assert_allclose(fit.residual, left, atol=1e-9)
        np.testing.assert_allclose(fit.misfit, np.linalg.norm(left) ** 2, 1e-6)
        assert len(fit.identification().indices) == count.number
        return fs.Identification(
            fit.indices,
            1 + fit.sigma,
            stderr=fit.stderr,
            gain=fit.gain,
            offset=system.offset,
            wavenumber=system.wavenumber,
            warnings=["from the plugin"],
        )


class JsonScan:
    """A JSON object of columns."""

    @fs.hookimpl
    def read_file(self, path, head, options):
        if not head.startswith(b'{"x"'):
            return None
        return fs.scan_from_columns(json.loads(path.read_text()), options)
