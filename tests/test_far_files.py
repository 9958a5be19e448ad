"""One pattern from nec2c, in each far-field layout, whole and damaged."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from helpers import DATA, assert_finds
from hypothesis import given, settings
from test_mutations import EDITS, mutated

import floquetscan as fs

LISTING = DATA / "far" / "array.out"
SETUP = fs.Setup(
    lattice=fs.Lattice(np.eye(2) * 0.6),
    wavenumber=2 * np.pi,
    indices=[[0, 3], [0, 3]],
    offset=(0, 0, 0),
    tolerance=0.2,
)
LINES = LISTING.read_text().partition("RADIATION PATTERNS")[2].splitlines()[5:203]
ROWS = np.array([[*line.split()[:2], *line.split()[-4:]] for line in LINES], dtype=float)
THETA, PHI = ROWS[:, :2].T
E_THETA, E_PHI = (ROWS[:, n] * np.exp(1j * np.radians(ROWS[:, n + 1])) for n in (2, 4))
PARTS = (E_THETA.real, E_THETA.imag, E_PHI.real, E_PHI.imag)
HERTZ = 299.79e6


def rows(*columns, gap=" ", order=slice(None)):
    table = np.column_stack(columns)[order]
    return "".join(gap.join(f"{value:.9e}" for value in row) + "\n" for row in table)


def cst_ascii(total, unit, size):
    names = [f"Abs({n})[{unit}]  Phase({n})[deg.]" for n in ("Theta", "Phi  ")]
    header = (
        f"Theta [deg.]  Phi   [deg.]  Abs({total})[{unit}]  {'  '.join(names)}  Ax.Ratio[dB    ]"
    )
    cells = (size(ROWS[:, 2]), ROWS[:, 3], size(ROWS[:, 4]), ROWS[:, 5])
    return f"{header}\n{'-' * 80}\n{rows(THETA, PHI, 0 * PHI, *cells, 0 * PHI)}"


def ticra(kind, first, second):
    parts = (first.real, first.imag, second.real, second.imag)
    cuts = (
        f"Field data\n0.0 7.0 11 {phi:.1f} {kind} 1 2\n{rows(*parts, order=phi == PHI)}"
        for phi in np.unique(PHI)
    )
    return "".join(cuts)


def wide_report():
    names, columns = ['"Theta [deg]"'], [THETA[:11]]
    for phi in np.unique(PHI):
        for name, values in zip(
            (
                "mag(rETheta) [mV]",
                "ang_deg(rETheta) [deg]",
                "mag(rEPhi) [V]",
                "ang_deg(rEPhi) [deg]",
            ),
            (ROWS[:, 2:] * [1e3, 1, 1, 1]).T,
            strict=True,
        ):
            names.append(f"\"{name} - Freq='0.29979GHz' Phi='{phi:g}deg'\"")
            columns.append(values[phi == PHI])
    return ",".join(names) + "\n" + rows(*columns, gap=",")


TURN = np.exp(1j * np.radians(PHI))
LAYOUTS = {
    "nec": LISTING.read_text(),
    "ffd": f"0 70 11\n0 340 18\nFrequencies 1\nFrequency {HERTZ}\n"
    + rows(*PARTS, order=np.lexsort([PHI, THETA])),
    "report": "Phi[deg],Theta[deg],re(rETheta)[V],im(rETheta)[V],re(rEPhi)[V],im(rEPhi)[V]\n"
    + rows(PHI, THETA, *PARTS, gap=","),
    "wide report": wide_report(),
    "ffs": "// CST Farfield Source File\n\n// Version:\n3.0\n\n// #Frequencies\n1\n\n// "
    "Position\n0 0 0\n\n"
    f"// Radiated/Accepted/Stimulated Power , Frequency\n1\n1\n1\n{HERTZ}\n\n"
    "// >> Total #phi samples, total #theta samples\n18 11\n\n"
    "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
    + rows(PHI, THETA, *PARTS),
    "cst in V/m": cst_ascii("E   ", "V/m   ", lambda size: size),
    "cst in dBi": cst_ascii("Dir.", "dBi   ", lambda size: 20 * np.log10(size + 1e-15)),
    "cst in gain": cst_ascii("Gain", "      ", np.square),
    "ffe": f"##File Type: Far Field\n#Frequency: {HERTZ}\n#Coordinate System: Spherical\n"
    "#No. of Theta Samples: 11\n#No. of Phi Samples: 18\n"
    '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Total)"\n'
    + rows(THETA, PHI, *PARTS, 0 * PHI),
    "cut": ticra(1, E_THETA, E_PHI),
    "cut by Ludwig": ticra(
        3, E_THETA * TURN.real - E_PHI * TURN.imag, E_THETA * TURN.imag + E_PHI * TURN.real
    ),
}


@pytest.fixture(scope="module")
def from_the_listing():
    return fs.diagnose(fs.read_scan(LISTING), SETUP)


def test_a_pattern_is_diagnosed_straight_from_nec2cs_listing(from_the_listing):
    assert_finds(from_the_listing, {(1, 2): 0}, 0.15)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_result(tmp_path, from_the_listing, layout):
    (path := tmp_path / "pattern").write_text(LAYOUTS[layout])
    result = fs.diagnose(fs.read_scan(path), SETUP)
    within = 0.1 if "Ludwig" in layout else 0.01  # there the co-polar field is another one
    assert_finds(result, {(1, 2): from_the_listing.defects[0].intensity}, within)


OTHERS = {
    "scanner": "REAL and IMAG\nn,x,y,2.9979e8,2.9979e8\n" + "p,0,1,1,2\np,1,1,2,2\n",
    "touchstone": "file,x,y\n1.s1p,0,1\n1.s1p,1,1\n",
    "states": "state,x,y,re,im,pol\n1,0,1,1,2,V\n2,0,1,2,2,V\n",
}


@pytest.mark.parametrize("layout", [*LAYOUTS, *OTHERS, "s1p", "hdf5"])
@settings(deadline=20_000)
@given(edits=EDITS)
def test_a_damaged_file_is_read_or_refused_in_little_memory(tmp_path, layout, edits):
    path, reading = tmp_path / "scan", tmp_path / "1.s1p"
    path.write_text((LAYOUTS | OTHERS).get(layout, OTHERS["touchstone"]))
    reading.write_text(f"# Hz S RI R 50\n{HERTZ} 1 2\n")
    if layout == "hdf5":
        with pytest.importorskip("h5py").File(path, "w") as file:
            file.update(x=THETA, y=PHI, field=E_THETA)
    damaged = reading if layout == "s1p" else path
    if not (warm := tmp_path / "warm").exists():  # the imports are not to be counted
        fs.read_scan(path, frequency=HERTZ)
        warm.touch()
    damaged.write_bytes(mutated(damaged.read_bytes(), edits))
    tracemalloc.start()
    try:
        with suppress(fs.InputError):
            assert np.isfinite(fs.read_scan(path, frequency=HERTZ).field).all()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
