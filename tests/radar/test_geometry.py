"""Real arrays and staggered pulses, against steering vectors written out by hand."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import PLAIN, assert_close, noise, write_cube
from scipy.io import savemat

import stapcov

PLACES, TIMES = np.array([0, 0.45, 1.2, 2.05]), np.array([0, 1.1, 1.9, 3.2, 4, 4.85])
HEIGHTS, ANGLES = np.array([0, 0.3, 0.1, 0.6]), np.arange(-60, 61, 3.0)
CUBE = noise(0, 4, 6, 60)


def spatial(azimuth, elevation=0):
    azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    cycles = np.outer(PLACES, np.sin(azimuth) * np.cos(elevation)) + HEIGHTS[:, None] * np.sin(elevation)
    return np.exp(2j * np.pi * cycles)


TABLE = spatial(ANGLES) * np.exp(1j * np.arange(len(ANGLES)) ** 2)  # Each column with a phase of its own.


@pytest.mark.parametrize(
    ("flags", "attrs", "elevation"),
    [
        ("--positions 0,0.45,1.2,2.05 --pulse-times 0,1.1,1.9,3.2,4,4.85", {}, 0),
        ("--positions r.mat:places --elevation -20 --pulse-times r.mat:times", {}, -20),
        ("--steering r.mat:table --pulse-times r.mat:times", {}, 0),
        ("", {"positions": PLACES, "pulse_times": TIMES}, 0),
    ],
)
def test_detect_and_sweep_steer_as_they_are_told(flags, attrs, elevation, cli):
    savemat("r.mat", {"places": np.c_[PLACES, HEIGHTS], "times": TIMES, "table": TABLE, "azimuth": ANGLES})
    cell, y = (
        "--channels 0,2,3 --doppler 0.2 --azimuth 25",
        np.outer(spatial([25], elevation)[[0, 2, 3]], np.exp(0.4j * np.pi * TIMES)),
    )
    cli("detect -e identity --K 20 -o a.h5", cell, flags, write_cube("cube.h5", CUBE, **attrs))
    result = stapcov.read_result("a.h5")
    expected = (
        abs(np.vdot(y, CUBE[[0, 2, 3], :, 0])) ** 2
        / 18
        / np.mean(abs(CUBE[[0, 2, 3]][..., result["training_bins"][0]]) ** 2)
    )
    assert result["statistic"][0].item() == pytest.approx(expected, rel=1e-3)
    jammed = np.outer(spatial([25], elevation), np.exp(0.4j * np.pi * TIMES)).ravel()
    with h5py.File("cube.h5", "r+") as file:
        file["true_covariance"] = np.eye(24) + 100 * np.outer(jammed, jammed.conj())
    (row,) = cli("sweep cube.h5 -e identity --K 4 --trials 1", cell, flags).rows
    assert float(row["scnr_db"]) == pytest.approx(0, abs=0.01)  # Only for that very vector is nothing to be gained.


def test_the_spectrum_plot_shares_the_geometry():
    cube = CUBE + 30 * np.outer(spatial([-30]), np.exp(0.5j * np.pi * TIMES))[..., None] * noise(1, 60)
    radar = dict(positions=PLACES, pulse_times=TIMES)
    for made, drawn in ((radar, {}), ({}, radar)):
        figure = stapcov.plot(stapcov.estimate_cube(cube, estimator="spiked", **made), figure="spectrum", **drawn)
        values = figure.axes[0].collections[0].get_array()
        assert np.unravel_index(values.argmax(), values.shape) == (96, 60)


def test_look_chooses_among_azimuths_that_are_one_beam():
    result = stapcov.detect(CUBE, K=20, range_bin=0, channel_spacing=1, azimuth=[-30, 30, 150], look=-40)
    assert_close(result["azimuth"][result["distinct_beam"].any(axis=0)], [-30])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(positions=[0, 1, 2]), "has 4 channels"),
        (dict(positions=np.ones((4, 3))), "along and up"),
        (dict(positions="0,,1"), "not understood"),
        (dict(pulse_times=TIMES[:5]), "has 6 pulses"),
        (dict(pulse_times=TIMES / 1000), "not in seconds"),
        (dict(steering=(TABLE.T, ANGLES)), "channels x angles"),
        (dict(steering=(TABLE[:3], ANGLES)), "has 4 channels"),
        (dict(steering=(TABLE, ANGLES), azimuth=70), "only from -60 to 60"),
        (dict(steering=(TABLE, ANGLES), positions=PLACES), "Give one"),
        (dict(prf=-1), "prf= must be a positive"),
    ],
)
def test_bad_geometry(options, message):
    with pytest.raises(stapcov.StapcovError, match=message):
        stapcov.detect(CUBE, **options)


def test_a_files_variable_that_means_something_else_is_passed_over(tmp_path):
    result = stapcov.detect(write_cube(tmp_path / "a.h5", CUBE, positions=[1.0, 2, 3]), K=20, range_bin=0)
    assert "positions is not used" in result.warnings[0] and "assumed: channels 0.5" in result.attrs["radar"]


def test_units_give_the_numbers_that_they_stand_for(cli):
    Path("a.yaml").write_text("prf: 1.7 kHz\nrange-start: 20km\ncompress: lfm:bandwidth=-2MHz,duration=2us,rate=5MHz")
    cli("estimate --config a.yaml --frequency 1.1GHz -o a.h5", PLAIN)
    attrs = stapcov.read_result("a.h5").attrs
    assert [attrs[name] for name in ("frequency", "prf", "sample_rate", "range_start")] == [1.1e9, 1700, 5e6, 20000]
    scene = {"channels": 1, "radar": {"frequency": "435 MHz", "range_start": "2km"}}
    assert stapcov.estimate_cube(stapcov.simulate(scene, range_bins=9)).attrs["frequency"] == 435e6
    assert "kHz, MHz or GHz" in cli("estimate --frequency 3km", PLAIN, status=2).err


@pytest.mark.parametrize(
    ("text", "up"),
    [
        ("0\n0.45\n1.2\n2.05\n", 0),
        ("\ufeffalong (wavelengths)\r\n0,0\r\n0,45\r\n1,2\r\n2,05\r\n\r\n", 0),
        ("0\n0,45\n1,2\n2,05", 0),
        ("0, 0.45, 1.2, 2.05", 0),
        ("name,x,note\nA,0,new\nB,0.45,\nC,1.2,\nD,2.05,", 0),
        ("channel,x\n1,0\n2,0.45\n3,1.2\n4,2.05", 0),
        (",x\n0,0\n1,0.45\n2,1.2\n3,2.05", 0),
        ("0,0\n0.45,0.3\n1.2,0.1\n2.05,0.6", 1),
        ("# measured\n  0.0e0   0\n 4.5e-1 0.3\n1.2  0.1\n2.05 0.6", 1),
        ("Up;Along\n0;0\n0,3;0,45\n0,1;1,2\n0,6;2,05", 1),
        ('"x"\t"y"\n0\t0\n0.45\t0.3\n1.2\t0.1\n2.05\t0.6', 1),
    ],
)
def test_positions_come_from_a_text_file(text, up, tmp_path):
    (tmp_path / "at.csv").write_text(text, "utf-8", newline="")
    result = stapcov.estimate_cube(CUBE, positions=tmp_path / "at.csv")
    assert result["positions"].tolist() == np.column_stack([PLACES, up * HEIGHTS]).tolist()


def test_pulse_times_do_too_and_a_doubtful_file_is_refused(tmp_path):
    for columns in ([TIMES], [range(6), TIMES]):
        np.savetxt(path := tmp_path / "at.txt", np.transpose(columns), delimiter=",")
        assert stapcov.estimate_cube(CUBE, pulse_times=path)["pulse_times"].tolist() == TIMES.tolist()
    for text, words in {
        "0,0\n0,5\n1,0\n1,5": "decimal marks",
        "0\n1\ntwo\n3": "line 3",
        "nan\n1\n2\n3": "line 1",
        "x": "no table",
    }.items():
        path.write_text(text)
        with pytest.raises(stapcov.StapcovError, match=words):
            stapcov.estimate_cube(CUBE, positions=path)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (dict(frequency=435), "435MHz"),
        (dict(prf=1.7), "1.7kHz"),
        (dict(sample_rate=5), "5MHz"),
        (dict(sample_rate=1e6, range_start=20), "20km"),
        (dict(frequency=1e10, positions="0,0.015,0.03,0.045"), "metres, divide by the wavelength, 0.02998"),
        (dict(frequency=1e10, positions="0,15,30,45"), "millimetres"),
        (dict(channel_spacing=0.015), "metres"),
        (dict(pulse_times="0,1,3,2,4,5"), "out of order: pulse 3"),
        (dict(pulse_times="0,1,2,3,4,55"), "before pulse 5"),
    ],
)
def test_a_likely_slip_is_named(flags, words):
    (warning,) = stapcov.estimate_cube(CUBE, estimator="spiked", **flags).warnings
    assert words in warning


@pytest.mark.parametrize(("flag", "given"), [("pulse_times", "0,1,2,3,4,1500000"), ("positions", "0,1,2,3e6")])
def test_a_wild_value_is_blamed_and_not_the_memory(flag, given):
    with pytest.raises(stapcov.StapcovError, match=f"{flag}= span"):
        stapcov.targets(CUBE, **{flag: given})
