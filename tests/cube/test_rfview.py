"""Simulated stand-ins for RFView's files, in the layouts that public scripts load."""

import tracemalloc

import numpy as np
import pytest
from helpers import assert_close, noise, read
from matfiles import save_mat

import stapcov

VERSIONS = ["5", "7.3"]
WAVELENGTH = 299_792_458 / 10e9


def steering(doppler, azimuth, spacing=0.5):
    """For 4 channels x 16 pulses."""
    phases = np.add.outer(np.arange(4) * spacing * np.sin(np.radians(azimuth)), np.arange(16) * doppler)
    return np.exp(2j * np.pi * phases)


def sim(**antenna):
    """Subarrays of three elements, 45 mm apart, and a mover at 10 degrees that closes at 4 m/s."""
    echoes = np.zeros((4, 16, 150), complex)
    echoes[..., 70] = 10 * steering(2 * 4 / WAVELENGTH / 1100, 10, 0.045 / WAVELENGTH)
    antenna = {"rx_ant_dh": 0.015, "rx_ant_numelem_h": 12.0, "rx_ant_numchan_h": 4.0} | antenna
    fields = {"xc_clut": echoes, "nse": noise(0, 4, 16, 150), "TS": {"PRF": 1100.0, "NumPulse": 16.0}}
    return {"SIM": fields | {"ANTENNA": antenna}}


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("flags", ["", "--dataset SIM.nse+SIM.xc_clut"])
def test_sim_gives_the_prf_and_the_spacing(version, flags, cli):
    save_mat("a.mat", sim(), version)
    outcome = cli("targets a.mat --frequency 10GHz", flags)
    assert float(outcome.rows[0]["azimuth"]) == pytest.approx(10, abs=0.3)
    assert float(outcome.rows[0]["velocity_mps"]) == pytest.approx(4, abs=0.05)
    assert "Note" not in outcome.err and "Warning" not in outcome.err


def test_without_the_carrier_a_note_asks_for_it(cli):
    save_mat("a.mat", sim())
    for command in ("targets", "estimate"):
        assert "Note: a.mat: ANTENNA puts the channels 0.045 m apart. Give --frequency" in cli(command, "a.mat").err
    assert "Give --frequency" in cli("inspect a.mat").out
    for flags in ("--channel-spacing 1.5", "--positions 0,1.5,3,4.5"):
        assert "Note" not in cli("estimate a.mat", flags).err


def test_flags_and_variables_win_over_sim(tmp_path):
    def radar(variables, **flags):
        attrs = stapcov.estimate_cube(save_mat(tmp_path / "a.mat", sim() | variables), **flags).attrs
        return attrs["channel_spacing"], attrs["prf"]

    assert radar({"frequency": 5e9}) == pytest.approx((0.045 / WAVELENGTH / 2, 1100))
    assert radar({"frequency": 5e9}, frequency=1e10, prf=900) == pytest.approx((0.045 / WAVELENGTH, 900))
    assert radar({"channel_spacing": 0.7, "prf": 800.0}, frequency=1e10) == (0.7, 800)
    assert radar({}, frequency=1e10, channel_spacing=0.6) == (0.6, 1100)


def test_an_open_cube_takes_the_carrier_later(tmp_path):
    with stapcov.open_cube(save_mat(tmp_path / "a.mat", sim())) as cube:
        result = stapcov.sweep(cube, metric="residual", K=32, trials=1, frequency=1e10)
    assert result.attrs["channel_spacing"] == pytest.approx(0.045 / WAVELENGTH)


@pytest.mark.parametrize(
    ("antenna", "words"),
    [({"rx_ant_numchan_h": 0.0}, "no positive rx_ant_numchan_h"), ({"rx_ant_numchan_h": 2.0}, "several rows")],
)
def test_an_antenna_that_does_not_fit_is_told(antenna, words, cli):
    save_mat("a.mat", sim(**antenna))
    assert words in cli("estimate a.mat --frequency 10GHz").err


CLUTTER, TARGETS = "true_clutter_channel_cube_", "true_target_channel_cube_"
CHIRP = np.exp(1j * np.pi * 0.9 / 20 * (np.arange(20) - 9.5) ** 2)


def challenge(suffix="1", seed=0, bins=150):
    """Impulse responses of 1e-6 for the ground, and a mover at tap 70."""
    patches = np.stack([steering(0.2 * np.sin(np.radians(each)), each) for each in range(-80, 81, 4)], axis=-1)
    movers = np.zeros((4, 16, bins), complex)
    movers[..., 70] = 1e-7 * steering(0.4, -10)
    ground = 1e-6 * patches @ noise(seed, 41, bins) / np.sqrt(41)
    return {CLUTTER + suffix: ground, TARGETS + suffix: movers, f"waveform_{suffix}": CHIRP[:, None]}


def returns(variables, suffix="1", waveform=CHIRP):
    return np.apply_along_axis(np.convolve, 2, variables[CLUTTER + suffix] + variables[TARGETS + suffix], waveform)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_challenge_file_is_the_sum_convolved(version, tmp_path):
    variables = challenge()
    path = save_mat(tmp_path / "a.mat", variables | {"waveform_bandwidth": 5e6}, version)
    assert_close(read(path), returns(variables))
    assert_close(read(path, convolve=CHIRP[:5]), returns(variables, waveform=CHIRP[:5]))
    assert np.array_equal(read(path, dataset=CLUTTER + "1"), variables[CLUTTER + "1"])
    assert read(path, dataset=f"{CLUTTER}1+{TARGETS}1").shape == (4, 16, 150)
    with stapcov.open_cube(path) as cube, stapcov.open_cube(path, add_noise=1e-14) as noisy:
        assert "add_noise=" in cube.warnings[0] and not noisy.warnings


def test_searches_compress_a_challenge_file_and_estimates_do_not(tmp_path):
    variables, noisy = challenge(), dict(add_noise=1e-14)
    path, raw = save_mat(tmp_path / "a.mat", variables), returns(variables)
    assert_close(stapcov.estimate_cube(path, **noisy)["covariance"], stapcov.estimate_cube(raw, **noisy)["covariance"])
    scores = [stapcov.sweep(each, metric="residual", K=32, trials=2, **noisy).table()[0] for each in (path, raw)]
    assert scores[0]["residual_db"] == pytest.approx(scores[1]["residual_db"])

    expected = stapcov.targets(raw, compress=CHIRP, **noisy)
    assert expected["range_bin"][0] == 70
    with stapcov.open_cube(path, **noisy) as cube:
        for result in (stapcov.targets(path, **noisy), stapcov.targets(cube)):
            assert_close(result["snr_db"], expected["snr_db"], 1e-4)
            assert not result.warnings
    cell = dict(range_bin=70, doppler=0.4, azimuth=-10, K=64, **noisy)
    found, wanted = stapcov.detect(path, **cell), stapcov.detect(raw, compress=CHIRP, **cell)
    assert found.table()[0]["statistic_db"] == pytest.approx(wanted.table()[0]["statistic_db"])
    assert stapcov.inject(path, mover=(30, -0.4, 0, 25), **noisy).range_bins == 150


def test_inspect_says_what_is_summed_and_convolved(cli):
    save_mat("a.mat", challenge())
    out = cli("inspect a.mat").out
    assert f"the sum of the impulse responses {CLUTTER}1 + {TARGETS}1" in out
    assert "Convolved with 20 samples of waveform_1, giving 169 bins" in out and "leaving 150 bins" in out
    assert float(out.split('Power,"')[1].split()[0]) == pytest.approx(20e-12, rel=0.2)


@pytest.mark.parametrize(
    "command", ["targets", "estimate", "detect --range-bin 70", "sweep --metric residual --K 32 --trials 1"]
)
def test_a_challenge_file_draws_one_warning_about_noise(command, cli):
    save_mat("a.mat", challenge())
    (warning,) = (line for line in cli(command, "a.mat").err.splitlines() if line.startswith("Warning"))
    assert "--add-noise" in warning


def test_a_challenge_file_of_version_7_3_is_read_in_part(tmp_path):
    variables = challenge(bins=8000)
    path = save_mat(tmp_path / "a.mat", variables, "7.3")
    tracemalloc.start()
    with stapcov.open_cube(path, channels=1) as cube:
        snapshot = cube.snapshots(4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < variables[CLUTTER + "1"].nbytes / 4
    assert_close(snapshot[:, 0], returns(variables)[1, :, 4000])


@pytest.mark.parametrize("version", VERSIONS)
def test_challenge_files_as_people_save_them(version, tmp_path):
    def opened(variables, **flags):
        return read(save_mat(tmp_path / "a.mat", variables, version), **flags)

    variables = challenge()
    ground, movers, _ = variables.values()
    no_mover = variables | {TARGETS + "1": np.zeros(ground.shape)}
    assert_close(opened(no_mover), returns(no_mover))
    assert_close(opened({CLUTTER + "1": ground, "waveform_1": CHIRP}), returns(no_mover))
    assert_close(opened({CLUTTER + "a": ground, TARGETS + "b": movers, "waveform_c": CHIRP}), returns(variables))
    assert_close(opened(variables | {"waveform_0": CHIRP[:7]}), returns(variables))
    assert_close(opened({"first": challenge(seed=1), "second": variables}, dataset="second"), returns(variables))


def without(variables, name):
    return {key: value for key, value in variables.items() if key != name}


NO_WAVEFORM = without(challenge(), "waveform_1")
BAD_FILES = {
    "shapes": (
        challenge() | {TARGETS + "1": noise(0, 4, 16, 90)},
        [f"{CLUTTER}1 (4 x 16 x 150", f"{TARGETS}1 (4 x 16 x 90", "--dataset"],
    ),
    "no_waveform": (NO_WAVEFORM, ["waveform_*", "--convolve", f"--dataset {CLUTTER}1+{TARGETS}1"]),
    "two_waveforms": (
        NO_WAVEFORM | {"waveform_a": CHIRP, "waveform_b": CHIRP},
        ["waveform_a, waveform_b", "--convolve waveform_a"],
    ),
    "matrix": (challenge() | {"waveform_1": noise(0, 20, 16)}, ["waveform_1 (20 x 16", "--convolve"]),
    "zeros": (challenge() | {"waveform_1": np.zeros(20)}, ["waveform_1 is empty, all zero", "--convolve"]),
    "scenarios": (challenge() | challenge("2"), [f"{CLUTTER}1, {CLUTTER}2, {TARGETS}1, {TARGETS}2", "--dataset"]),
}


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_challenge_file_is_refused_with_its_arrays_and_the_flag(name, version, cli):
    variables, phrases = BAD_FILES[name]
    save_mat("a.mat", variables, version)
    message = cli("targets a.mat", status=1).err
    assert all(phrase in message for phrase in phrases), message


def test_the_flags_offered_for_several_scenarios_give_the_first(cli):
    save_mat("one.mat", challenge())
    save_mat("two.mat", challenge() | challenge("2", seed=1))
    offered = cli("targets two.mat", status=1).err.split("as with ")[1].replace(", and for a search also", "")
    rows = [
        cli("targets --add-noise 1e-14", words).rows for words in ("one.mat", f"two.mat {offered.rstrip().rstrip('.')}")
    ]
    assert rows[0][0]["snr_db"] == rows[1][0]["snr_db"]
