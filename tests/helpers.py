"""What the tests share: paths, the paper's row, and fields summed without floquetscan."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import hankel1

import floquetscan as fs

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
ROW_SCAN = (DATA / "row-scan.csv", "--setup", DATA / "row-scan.toml")
ROW_TRUTH = {(-1,): 0.3, (3,): 0.5, (10,): 0.7}
ROW = fs.Setup(lattice=fs.Lattice.row(2.0), wavenumber=10.5, half_height=2.0)
BLOCH = fs.ScanPlan(heights=(3, -3), per_cell=32, xi="paper")
OFFSET = (-0.52, -0.48)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def results(self):
        return [json.loads(line) for line in self.out.splitlines()]


def shared(*parts):
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        pytest.skip(f"../shared/{'/'.join(parts)} is not beside this checkout")
    return path


def run(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(site, *packages):
    """Install into a folder, and return the options with which `run` finds them from beside it."""
    flags = ("--no-deps", "--no-index", "--no-build-isolation")
    run("-m", "pip", "install", *flags, "--target", site, *packages)
    return {"cwd": site.parent, "env": {**os.environ, "PYTHONPATH": str(site)}}


def point_source(steps, wavenumber):
    distance = np.linalg.norm(steps, axis=-1)
    if steps.shape[-1] == 2:
        return 0.25j * hankel1(0, wavenumber * distance)
    return np.exp(1j * wavenumber * distance) / (4 * np.pi * distance)


def field_matrix(setup, points, offset=None):
    offset = setup.offset if offset is None else offset
    sources = offset + setup.lattice.translations(setup.indices.indices())
    return point_source(points[:, None] - sources, setup.wavenumber)


def direct_scan(setup, points, defects, *, offset=None, drive=1, gain=1, noise=0.0, seed=0):
    """The scan of a finite array, by a plain sum over its elements."""
    gamma = [defects.get(tuple(index), 1) for index in setup.indices.indices().tolist()]
    field = gain * field_matrix(setup, points, offset) @ (np.array(gamma) * drive)
    return fs.Scan(points, noisy(field, noise, seed))


def direct_bloch(sources, noise, plan=BLOCH):
    """Bloch data of some (place, strength) on the paper's row, by Rayleigh's series."""
    points, xi = plan.samples(ROW)
    q = xi + np.pi * np.arange(-12, 13)
    beta = np.sqrt(ROW.wavenumber**2 - q**2 + 0j)
    field = 0
    for place, strength in sources:
        x, y = (points - place).T[:, :, None]
        field += strength * 0.25j * (np.exp(1j * (q * x + beta * np.abs(y))) / beta).sum(axis=1)
    return fs.Scan(points, noisy(field, noise), xi=xi)


def noisy(values, level, seed=0):
    """Add circular Gaussian noise at that share of their RMS."""
    unit = np.random.default_rng(seed).standard_normal(2 * len(values)).view(complex)
    return values + level * np.sqrt(np.mean(np.abs(values) ** 2) / 2) * unit


def line(start, stop, step, height):
    x = np.arange(start, stop, step)
    return np.column_stack([x, np.full(len(x), height)])


def assert_finds(result, defects, within):
    assert result.verdict == ("defects" if defects else "healthy"), result.warnings
    assert result.indices == sorted(defects)
    for defect in result.defects:
        assert abs(defect.intensity - defects[defect.index]) <= within
