"""Files of far fields, magnitudes, beam states and several views."""

import numpy as np
import pytest

import floquetscan as fs

SETUP = (
    "[array]\nperiod = 1\nindices = [0, 1]\n{}\n[wave]\nfrequency = 1e9\nspeed = 3e8\n[scan]\n{}"
)
BAND = "f (GHz),x,y,re,im\n" + "".join(
    f"{f},{x},1,{f},{x}\n" for f in (0.9, 1, 1.1) for x in (0, 1)
)
PAIR = "theta_deg,phi_deg,Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)\n0,0,1,2,3,4\n-10,90,5,6,7,8\n"


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "scan.csv").write_text(text, encoding="utf-8")
        return fs.read_scan(tmp_path / "scan.csv", **options)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "theta_deg,phi_deg,re,im\n30,90,1,0\n",
        "Phi [deg];Theta [deg];re;im\n270;-30;1;0\n",
        "θ (rad),φ (rad),re,im\n0.523598776,1.570796327,1,0\n",
        "theta,phi,magnitude_db,phase_deg\n30,90,0,0\n",
        "u,v,re,im\n0,0.5,1,0\n",
    ],
)
def test_a_direction_is_read_however_it_is_written(read, text):
    scan = read(text, unit="mm")
    np.testing.assert_allclose(scan.points, [[0, 0.5, 0.75**0.5]], atol=1e-8)
    assert scan.field == pytest.approx([1])


def test_the_corners_of_a_grid_of_sines_are_dropped_with_a_warning(read):
    scan = read("u,v,re,im\n0,0,1,0\n0.5,0,1,0\n1,1,0,0\n")
    assert (len(scan), scan.warnings) == (2, ("dropped 1 sample(s) with u² + v² past 1",))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("magnitude", 0.1),
        ("S21 (dB)", -20),
        ("power_dBm", -20),
        ("Power (mW)", 0.01),
        ("power", 0.01),
    ],
)
def test_magnitudes_are_read_only_when_asked_for(read, name, value):
    text = f"x,y,{name}\n0,1,{value}\n"
    assert read(text, measures="magnitude").field == pytest.approx([0.1])
    with pytest.raises(fs.InputError, match='measures = "magnitude"'):
        read(text)


@pytest.mark.parametrize(
    ("frequency", "found"), [('"all"', [1, 0.9, 1.1]), ("[1.1e9, 1e9]", [1, 1.1])]
)
def test_a_band_is_read_with_the_setups_frequency_first(read, tmp_path, frequency, found):
    (tmp_path / "setup.toml").write_text(SETUP.format("", f"frequency = {frequency}"))
    views = read(BAND, setup=fs.load_setup(tmp_path / "setup.toml")).each_view()
    assert [view.field[0].real for view in views] == found
    assert [view.frequency / 1e9 for view in views] == pytest.approx(found)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("theta,re,im\n0.1,1,0\n0.2,1,0\n", {}, "degrees or radians"),
        ("u,v,re,im\n10,20,1,0\n", {}, "direction sines"),
        (BAND, {"frequency": [1e9, 2e9]}, "no data at 2e"),
        ("x,y,re,im\n0,1,1,0\n", {"frequency": [1e9, 2e9]}, "each of the listed"),
        ("x,y,re,im\n0,1,1,0\n", {"component": "Ex,Ey"}, "each of the components"),
        ("x,y,re,im\n0,1,1,0\n", {"measures": "power"}, "magnitude"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, options, cause):
    with pytest.raises(fs.InputError, match=cause):
        read(text, **options)


def test_an_excitation_has_a_drive_for_each_state(tmp_path):
    (tmp_path / "drive.csv").write_text("state,i,re,im\n5,0,0,1\n2,1,0,0\n")
    (tmp_path / "setup.toml").write_text(SETUP.format('excitation = "drive.csv"', ""))
    setup = fs.load_setup(tmp_path / "setup.toml")
    labels, drives = setup.excitation.by_state(setup.indices)
    assert (labels.tolist(), drives.tolist()) == ([2, 5], [[1, 1j], [0, 1]])


def test_a_column_of_text_that_is_named_state_is_left_out(read):
    scan = read("x,y,re,im,state\n0,1,1,0,OK\n")
    assert scan.states is None
    assert "left out" in scan.warnings[0]


@pytest.mark.parametrize("suffix", [".csv", ".npz"])
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PAIR, {}),
        (PAIR, {"measures": "magnitude"}),
        (BAND, {"frequency": "all"}),
        ("state,x,y,z,dB\n3,0,0,1,-3\n4,0,0,1,-6\n", {"measures": "magnitude"}),
    ],
)
def test_what_is_written_reads_back(read, tmp_path, text, options, suffix):
    scan = read(text, **options)
    fs.write_scan(scan, tmp_path / f"copy{suffix}")
    copy = fs.read_scan(tmp_path / f"copy{suffix}", **options)
    for ours, theirs in zip(scan.each_view(), copy.each_view(), strict=True):
        for name in ("points", "field", "angles", "states", "frequency"):
            assert np.array_equal(getattr(ours, name), getattr(theirs, name))


def test_convert_writes_one_polarisation_with_the_files_own_values(read, cli, tmp_path):
    read(PAIR)
    cli("convert", tmp_path / "scan.csv", "--component", "Ephi", "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[-3:] == [
        "theta_deg,phi_deg,re,im",
        "0.0,0.0,3.0,4.0",
        "-10.0,90.0,7.0,8.0",
    ]
