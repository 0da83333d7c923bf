"""Each defect of a receiver gives the right list, and a sound recording draws no warning.

One case of each defect is searched here. `benchmarks.examination` searches them all, on several draws.
"""

import os

import numpy as np
import pytest
from helpers import SAMPLE, assert_same_results, clutter, draw, noise, scene_keys, write_cube
from receivers import CASES, CLEAN, MOVERS, Ground, quantised
from stretches import examination_of, kinds_found, warnings_given

import stapcov
from stapcov.detection import clustering
from stapcov.examination import examine

MOUNTAINTOP = os.environ.get("STAPCOV_MOUNTAINTOP", "")
# So few false alarms are asked for that any other row is the defect's.
QUIET = dict(false_alarms=0.01)
PULSE = np.exp(1j * np.pi * 0.5 / 80 * (np.arange(80) - 39.5) ** 2) / np.sqrt(80)
SEARCHED = """
    blanking pulse_of_nan mean_removed canceller no_noise copied_channel loud_channel hit_pulse gain_step
    carrier_on_a_mover spikes clipped_mover lost_pulse wrong_phases bad_imbalance phase_noise
    slight_imbalance phase_noise_without_ground phase_noise_of_each_bin code_sidelobes long_vehicle walker
    bare_reflectors
""".split()  # noqa: SIM905


def errors(result, movers, reach=1):
    """How many movers are missed, and how many other rows there are."""
    outcomes = stapcov.score(result, truth=[each[:3] for each in movers], tolerance=(reach, 0.02, 5))["outcome"]
    return int(np.sum(outcomes == "missed")), int(np.sum(outcomes == "false"))


def made(name, seed=0, **shape):
    ground = Ground(seed, **shape)
    return CASES[name][0](ground).astype(np.complex64), ground.movers


@pytest.mark.parametrize("name", [name for name, (_, kind, *_) in CASES.items() if kind and name not in SEARCHED])
def test_a_defect_is_named(name):
    assert CASES[name][1] in kinds_found(made(name)[0])


@pytest.mark.parametrize("name", SEARCHED)
def test_a_defect_is_named_and_the_list_is_right(name):
    (cube, movers), (_, kind, flags, reach) = made(name), CASES[name]
    result = stapcov.targets(cube, **QUIET)
    assert not kind or kind in result["findings/kind"]
    if flags:
        assert "calibrate=True" in result.warnings[0]
        result = stapcov.targets(cube, **QUIET, **flags)
        assert not result.warnings
    missed, false = errors(result, movers, reach)
    assert missed == 0 and false <= 1 and (result["margin_db"][len(movers) :] < 3).all()


@pytest.mark.parametrize("name", ["blanking", "lost_pulse"])
def test_the_list_is_wrong_without_the_remedy(name, monkeypatch):
    cube, movers = made(name)
    monkeypatch.setattr(examine.Examination, "__call__", lambda _, stretch: stretch)
    monkeypatch.setattr(examine, "TESTS", ())
    assert errors(stapcov.targets(cube, **QUIET), movers) != (0, 0)


@pytest.mark.parametrize(("name", "constant", "off"), [("slight_imbalance", "_IMAGES", {}), ("walker", "_LATER", 9)])
def test_ghosts_are_rows_unless_clustering_knows_them(name, constant, off, monkeypatch):
    cube, movers = made(name)
    monkeypatch.setattr(clustering, constant, off)
    assert errors(stapcov.targets(cube, **QUIET), movers, 2)[1] > 0


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("shape", [dict(), dict(channels=4, pulses=32, bins=280)])
def test_no_defect_is_found_in_a_sound_cube(name, shape):
    assert not warnings_given(CLEAN[name](Ground(1, **shape)))


@pytest.mark.parametrize("name", ["loud_ground", "three_bits", "convoy"])
def test_a_sound_cube_gives_its_movers_and_no_warning(name):
    ground = Ground(1)
    cube = CLEAN[name](ground)
    result = stapcov.targets(cube, **QUIET)
    assert not result.warnings and not stapcov.estimate_cube(cube, estimator="auto", K=32).warnings
    assert errors(result, ground.movers)[0] == 0


@pytest.mark.parametrize("scene", ["slow_movers", "road", "forward", "jammer_discretes", "ridge_array_errors"])
@pytest.mark.parametrize("bins", [60, 400])
def test_no_defect_is_found_in_simulated_ground(scene, bins, tmp_path):
    keys = scene_keys(scene, roads=[]) if bins < 200 else scene_keys(scene)
    stapcov.simulate(keys, range_bins=bins, seed=bins, output=tmp_path / "a.h5").close()
    assert stapcov.inspect(tmp_path / "a.h5")[-1] == {"item": "Signal", "value": "no defect found"}


@pytest.mark.parametrize("gain", [np.where(np.arange(320) < 170, 3, 1), np.linspace(1, 10, 320)])
def test_a_gain_that_varies_over_range_draws_a_warning(gain):
    (warning,) = warnings_given(Ground(0, 4).cube() * gain)
    assert warning.startswith("The noise floor varies by")


def test_ground_that_fills_every_dimension_is_not_taken_for_such_a_gain():
    ground = draw(clutter(4, 16, 1e8) + np.kron(np.diag([1, 10, 30, 100]), clutter(1, 16)), 320).reshape(4, 16, 320)
    (finding,) = examination_of(ground * np.linspace(1, 5, 320) + noise(1, 4, 16, 320)).findings
    assert finding.found.startswith("The floor of noise and ground together varies") and not finding.is_defect


def test_inspect_and_the_result_say_the_same(cli):
    np.save("a.npy", made("lost_pulse")[0] * np.where(np.arange(320) < 170, 30, 1))
    said = [row["value"] for row in cli("inspect a.npy").rows if row["item"] in ("Warning", "Signal")]
    assert said[0] in cli("targets a.npy -o a.h5").err
    stored = stapcov.read_result("a.h5")
    assert said == [
        f"{found} {advice}"
        for found, advice in zip(*map(stored.read, ("findings/found", "findings/advice")), strict=True)
    ]
    assert stored["findings/kind"].tolist() == ["timing", "level"] and stored["pulse_times"][7:9].tolist() == [7, 9]
    flag = "--pulse-times 0,1,2,3,4,5,6,7,9,10,11,12,13,14,15,16"
    warnings = [line for line in cli("targets a.npy", flag).err.splitlines() if line.startswith("Warning")]
    assert flag in said[0] and warnings == [f"Warning: {said[1]}"]


def test_every_way_of_running_mends_alike():
    ground = Ground(0, 4, 12, 1100)
    cube = ground.cube([(70 * index, 0.3, 0, 25) for index in range(1, 15)]) * np.linspace(1, 30, 1100)
    cube -= cube.mean(axis=1, keepdims=True)
    cube[1, 3, 500:700] = np.nan
    whole = stapcov.targets(cube)
    assert errors(whole, ground.movers)[0] == 0
    assert_same_results(stapcov.targets(cube, workers=2), whole)
    assert_same_results(stapcov.merge([stapcov.targets(cube, shard=(index, 2)) for index in range(2)]), whole)


def test_bad_samples_are_still_refused_on_request():
    with pytest.raises(stapcov.StapcovError, match="NaN or Inf"):
        stapcov.targets(made("one_inf")[0], bad_bins="refuse")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda cube: cube - cube.mean(axis=1, keepdims=True), "dimension is lost"),
        (lambda cube: np.diff(cube, axis=1), "dimension is lost"),
        (lambda cube: cube * np.array([1, 1e3, 1, 1])[:, None, None], "Channel 1 is 60 dB louder"),
        (lambda cube: cube * np.array([1, 1, 1, 1e-3])[:, None, None], "Channel 3 is 60 dB fainter"),
        (lambda cube: cube[[0, 1, 2, 2]], "Channel 3 holds a copy of channel 2"),
        (lambda cube: cube.real + 0j, "samples are real"),
        (
            lambda cube: np.fft.ifft(np.fft.fft(cube) * (np.abs(np.fft.fftfreq(400)) < 1 / 8)),
            "K = 32 holds only about 8",
        ),
    ],
)
def test_estimates_warn_of_what_spoils_them(spoil, words):
    cube, options = spoil(Ground(0, 4, 16, 400).cube()), dict(estimator="auto", K=32)
    for result in (
        stapcov.estimate_cube(cube, **options),
        stapcov.detect(cube, range_bin=200, azimuth=0, **options),
        stapcov.sweep(cube, metric="residual", trials=1, **options),
    ):
        assert words in result.warnings[0] and "add_noise" not in " ".join(result.warnings)


def test_with_a_lost_dimension_auto_has_the_noise_power_of_the_rest():
    whole = Ground(0, 4, 16, 400).cube()
    cubes = whole, whole - whole.mean(axis=1, keepdims=True)
    assert stapcov.estimate_cube(cubes[1], estimator="auto", K=32)["noise_power"] == pytest.approx(1, rel=0.2)
    scores = [stapcov.sweep(each, metric="residual", K=32, trials=3, estimator="auto").table()[0] for each in cubes]
    assert scores[1]["residual_db"] == pytest.approx(scores[0]["residual_db"], abs=2)


@pytest.mark.parametrize("places", [np.arange(8), np.array([0, 1, 3, 4, 7])])
def test_calibration_finds_the_gains(places):
    gains = np.exp(1j * np.radians([0, 5, 170, -4, 2, 60, -3, 1])) * [1, 1, 0.7, 1, 1, 1.3, 1, 1]
    cube = Ground(0).cube() * gains[:, None, None]
    result = stapcov.detect(cube, channels=places, calibrate=True, range_bin=215, K=64, doppler=-0.35, azimuth=0)
    assert result["channel_gains"] == pytest.approx(gains[places], abs=0.15) and "Calibrated: gains" in repr(result)
    assert len(result.table()) == 1


def test_calibration_needs_clutter():
    with pytest.raises(stapcov.StapcovError, match="needs clutter"):
        stapcov.targets(noise(0, 4, 16, 200), calibrate=True)


def test_an_uncompressed_cube_is_told():
    ground = Ground(0, bins=400)
    cube = np.apply_along_axis(np.convolve, 2, ground.signal([*MOVERS[:3], (215, -0.35, 0, 33)]), PULSE)[..., :400]
    cube += ground.noise()
    (warning,) = stapcov.targets(cube).warnings
    assert (
        "rising chirps" in warning and "compress=" in warning and 145 < int(warning.split("about ")[1].split()[0]) < 175
    )
    assert not warnings_given(cube, compress=PULSE)


@pytest.mark.parametrize("window", ["", ",window=blackman"])
def test_dechirped_sweeps_give_ranges_in_metres(window, cli):
    ground, time = Ground(0, 4, 32, 256), np.arange(256) / 10e6
    cube = 20 * ground.noise()
    for metres, doppler in ((7.3, 0.2), (31.0, -0.3), (18.0, 0)):
        cube += (
            2 * ground.echo(doppler, 10, 30)[..., None] * np.exp(2j * np.pi * 30e12 * 2 * metres / 299_792_458 * time)
        )
    write_cube("a.h5", quantised(cube, 1), sample_rate=10e6)
    rows = cli(f"targets a.h5 --compress fmcw:slope=30e12{window} --false-alarms 0.01").rows
    assert sorted(float(row["range_m"]) for row in rows) == pytest.approx([7.3, 31], abs=0.1)


def test_dechirped_sweeps_of_unknown_slope_give_no_metres_and_keep_their_noise_power(cli):
    ground = Ground(0, 2, 16, 256)
    write_cube("a.h5", ground.noise() + ground.echo(0.2, 10, 5)[..., None] * np.exp(1j * np.arange(256)))
    assert cli("targets a.h5 --compress fmcw --false-alarms 0.01").rows[0]["range_m"] == ""
    with stapcov.open_cube(Ground(0, 4, 32, 256).noise(), compress="fmcw") as compressed:
        assert np.mean(np.abs(compressed.snapshots()) ** 2) == pytest.approx(1, rel=0.03)


def test_the_sign_of_the_doppler_turns_only_the_velocity(tmp_path):
    cube, radar = Ground(0, 2, 8, 100).cube(MOVERS[:2], power=10), dict(prf=1000, frequency=3e9)
    usual, given = (stapcov.targets(cube, doppler_sign=sign, **radar) for sign in (None, -1))
    stated = stapcov.targets(write_cube(tmp_path / "a.h5", cube, doppler_sign=-1, **radar))
    assert len(usual["velocity_mps"]) >= 2
    for result in (given, stated):
        assert (result["velocity_mps"] == -usual["velocity_mps"]).all()
        assert (result["doppler_hz"] == usual["doppler_hz"]).all()


def test_the_channels_that_are_kept_stay_at_their_places():
    assert errors(stapcov.targets(SAMPLE, channels="0,2,3", **QUIET), [(120, 0.3, 0), (450, -0.25, 18)]) == (0, 0)


@pytest.mark.skipif(not os.path.isfile(MOUNTAINTOP), reason="set STAPCOV_MOUNTAINTOP to t38pre01v1_cpi_6.mat")
def test_the_mountaintop_file_is_uncompressed_and_its_target_recedes():
    assert any("looks uncompressed" in each for each in stapcov.targets(MOUNTAINTOP).warnings)
    result = stapcov.targets(MOUNTAINTOP, compress="lfm:bandwidth=5e5,duration=1e-4,rate=1e6", azimuth="-25:25")
    assert not result.warnings and result["velocity_mps"][0] == pytest.approx(-53, abs=1)
