"""Coupled dipoles over a ground plane, anywhere and at any turn, summed without floquetscan.

Lengths are in wavelengths, and time is exp(−iωt).
"""

import numpy as np

import floquetscan as fs

K = 2 * np.pi
HEIGHT = 0.25
COUPLING = 0.1j  # which gives about −17 dB between parallel dipoles half a wavelength apart


def dipole_fields(points, places, moments, normals, sides=(1, -1)):
    """Return E at each point (first axis) of each dipole (second), with its image."""
    total = 0
    for side in sides:
        steps = points[:, None] - (places + side * HEIGHT * normals)
        r = np.linalg.norm(steps, axis=-1, keepdims=True).clip(1e-9)
        unit, q = steps / r, 1j / (K * r)
        along = (unit * moments).sum(axis=-1, keepdims=True) * unit
        field = (
            (moments * (1 + q + q * q) - along * (1 + 3 * q + 3 * q * q)) * np.exp(1j * K * r) / r
        )
        total = total + side * field * (r > 1e-6)
    return total


def axes_of(table):
    """Return each radiator's own x and y, and its normal."""
    normals = table.normals / np.linalg.norm(table.normals, axis=1)[:, None]
    x = np.array([1.0, 0, 0]) - normals[:, :1] * normals
    x /= np.linalg.norm(x, axis=1)[:, None]
    y, turn = np.cross(normals, x), np.radians(table.rotation_deg)[:, None]
    return x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn), normals


def electric_field(table, points, gamma, polarisation=(1, 0), coupling=COUPLING):
    """Return E for a factor on each feed. A complex polarisation takes two dipoles a radiator."""
    x, y, normals = axes_of(table)
    drive = table.drive * np.asarray(gamma)[np.unique(table.feeds, return_inverse=True)[1]]
    a, b = np.array(polarisation) / np.linalg.norm(polarisation)
    places, moments = table.positions, a * x + b * y
    if np.iscomplexobj(moments):
        places, normals = np.vstack([places] * 2), np.vstack([normals] * 2)
        moments, drive = np.vstack([x, y]), np.concatenate([a * drive, b * drive])
    heard = dipole_fields(places + HEIGHT * normals, places, moments, normals)
    mutual = np.einsum("rsi,ri->rs", heard, moments) * (1 - np.eye(len(places)))
    currents = np.linalg.solve(np.eye(len(places)) - coupling * mutual, drive)
    return np.einsum("psi,s->pi", dipole_fields(points, places, moments, normals), currents)


def raster(places, height=3.0, margin=3.0, step=0.5):
    x, y = (np.arange(p.min() - margin, p.max() + margin, step) for p in places.T[:2])
    return np.array([(a, b, height) for b in y for a in x])


def grid(shape, pitch=0.6):
    return pitch * np.pad([*np.ndindex(*shape)], [(0, 0), (0, 1)])


def factors(rng, count, faults, spread=0.04):
    """Return γ of each feed, with faults by their number."""
    gamma = 1 + spread * (rng.normal(size=count) + 1j * rng.normal(size=count)) / 2**0.5
    gamma[[*faults]] = [*faults.values()]
    return gamma


def noisy(rng, field, decibels=-45):
    size = np.abs(field).max() * 10 ** (decibels / 20) / 2**0.5
    return 0.3j * (
        field + size * (rng.normal(size=field.shape) + 1j * rng.normal(size=field.shape))
    )


def planar_scan(table, faults, *, components="x", seed=0, **how):
    """Return a scan of those Cartesian components. A lone one has no name."""
    rng, points = np.random.default_rng(seed), raster(table.positions)
    field = electric_field(table, points, factors(rng, len(table.indices), faults), **how)
    fields = noisy(rng, field[:, ["xyz".index(axis) for axis in components]]).T
    if len(components) == 1:
        return fs.Scan(points, fields[0])
    first, *others = (
        fs.Scan(points, each, component=f"E{axis}")
        for axis, each in zip(components, fields, strict=True)
    )
    return fs.Scan(points, first.field, component=first.component, views=others)


def sequential(shape, pitch=0.6, **rest):
    """Return a panel whose radiators turn by a quarter from each to the next round a 2 × 2."""
    i, j = np.transpose([*np.ndindex(*shape)]) % 2
    turns = 90 * np.array([[0, 3], [1, 2]])[i, j]
    drive = np.exp(1j * np.radians(turns))
    return fs.ElementTable(grid(shape, pitch), rotation_deg=turns, drive=drive, **rest)


def crossed(shape, turns=(0, 90), pitch=0.6):
    places = grid(shape, pitch).repeat(2, axis=0)
    return fs.ElementTable(places, rotation_deg=np.resize(turns, len(places)))


def rings(count, pitch=0.55):
    circles = [
        n * np.exp(1j * (2 * np.pi * np.arange(6 * n) / (6 * n) + 0.3 * n)) for n in range(1, count)
    ]
    places = pitch * np.concatenate([[0], *circles])
    return np.column_stack([places.real, places.imag, 0 * places.real])


def setup_of(table, **rest):
    return fs.Setup(elements=table, wavenumber=K, **{"convention": "exp(-iwt)", **rest})
