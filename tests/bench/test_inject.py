import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, Scene, assert_close, draw, noise, plain_cube, ridge_cube, scene_keys, tone, write_cube

import stapcov
from stapcov.cube import cube as reading


def power_db(samples):
    return 10 * np.log10(np.sum(abs(samples) ** 2))


def test_an_echo_has_its_stated_power_and_steering(cli, monkeypatch):
    monkeypatch.setattr(reading, "_BYTES_AT_ONCE", 5000)
    X = 1e-6 * ridge_cube(0, 100)
    Path("m.csv").write_text("SNR_dB;azimuth;doppler;range_bin\n12,5;-20;-0,4;99\n")
    write_cube("a.h5", X, noise_power=2e-12, prf=500)
    assert "from the file" in cli("inject a.h5 --mover 0,0.3,10,20 --movers m.csv").err
    result = stapcov.read_result("a.inject.h5")
    added = result["cube"] - X
    for range_bin, doppler, azimuth, snr_db in (0, 0.3, 10, 20), (99, -0.4, -20, 12.5):
        echo = added[..., range_bin] / np.sqrt(2e-12)
        assert power_db(echo) == pytest.approx(snr_db, abs=0.001)
        assert_close(echo / echo[0, 0] * abs(echo[0, 0]), tone(doppler, azimuth, snr_db), 1e-8)
    assert not added[..., 1:99].any() and result.attrs["prf"] == 500
    cli("inject a.inject.h5 --mover 50,-0.3,0,25 -o b.h5"), cli("inspect b.h5")
    assert stapcov.read_result("b.h5")["truth/range_bin"].tolist() == [0, 99, 50]


def test_the_noise_power_is_estimated_under_clutter(cli):
    np.save("a.npy", 3 * ridge_cube(0, 300))
    assert "estimated" in cli("inject a.npy --mover 5,0.3,0,20 -o b.h5").err
    assert stapcov.read_result("b.h5").attrs["noise_power"] == pytest.approx(9, rel=0.1)


def test_a_compressed_echo_has_the_pulses_sidelobes():
    pulse, X = np.exp(0.02j * np.arange(30) ** 2), noise(0, 2, 4, 120)
    before = stapcov.open_cube(X, compress=pulse).snapshots()
    added = stapcov.inject(X, mover=(40, 0, 0, 30), compress=pulse, noise_power=1).snapshots() - before
    raw = np.zeros((1, 1, 120), complex)
    raw[..., 40:70] = pulse
    expected = stapcov.open_cube(raw, compress=pulse).snapshots()[0]
    assert_close(added[0] / added[0, 40], expected / expected[40])
    assert power_db(added[:, 40]) == pytest.approx(30)


def test_in_an_oversampled_cube_an_echo_spreads_as_the_others_do():
    cube = stapcov.simulate(scene_keys("demo", radar={"oversampling": 2}, targets=[]), range_bins=300)
    added = abs(stapcov.inject(cube, mover="100,0.3,0,30").snapshots() - cube.snapshots())[0]
    assert added[99:102] / added[100] == pytest.approx([0.66, 1, 0.66], abs=0.07)


def test_chosen_channels_and_pulses_keep_their_places(cli):
    np.save("a.npy", noise(0, 6, 16, 120))
    cli("inject a.npy --channels 0,2,3,5 --pulses 0:7,9:16 --mover 60,0.31,25,35 -o b.h5")
    row = cli("targets b.h5").rows[0]
    assert (float(row["doppler"]), float(row["azimuth"])) == pytest.approx((0.31, 25), rel=0.02)


def test_its_memory_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_BYTES_AT_ONCE", 1 << 18)
    peaks = []
    for bins in (2000, 20_000):
        write_cube(tmp_path / "a.h5", noise(0, 2, 16, bins), noise_power=1)
        tracemalloc.start()
        stapcov.inject(tmp_path / "a.h5", mover="5,0,0,9", output=tmp_path / "b.h5").close()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--mover 80,0,0,9", 1, "0 to 79"),
        ("--mover 79.5,0,0,9", 1, "0 to 79"),
        ("--mover 5,155,0,9", 1, "cycles a pulse"),
        ("--mover 5,0.1,0", 2, "BIN,DOPPLER,AZIMUTH,SNR_DB"),
        ("", 2, "needs a cube and a mover"),
        ("--mover 5,0,0,9 -o a.h5 --force", 1, "never written over"),
    ],
)
def test_bad_requests(flags, status, message, cli):
    before = write_cube("a.h5", plain_cube()).read_bytes()
    assert message in cli("inject a.h5", flags, status=status).err and Path("a.h5").read_bytes() == before


def test_no_other_command_replaces_its_cube(cli):
    cli("inject --mover 5,0,0,9 -o b.h5", PLAIN)
    assert "--force" in cli("targets -o b.h5", PLAIN, status=1).err


def test_the_noise_is_estimated_where_the_pulses_jitter():
    X = draw(Scene("pulse_jitter", channels=4, pulses=16).truth, 300).reshape(4, 16, -1)
    added = stapcov.inject(X, mover=(50, 0.3, 0, 30)).snapshots(50) - X[..., 50].reshape(-1, 1)
    assert 10 * np.log10(np.sum(np.abs(added) ** 2)) == pytest.approx(30, abs=1)


def test_compression_keeps_the_truth_that_the_cube_had(tmp_path):
    raw = stapcov.inject(noise(0, 2, 4, 120), mover=(20, 0.1, 0, 30), noise_power=1)
    both = stapcov.inject(raw.save(tmp_path / "raw.h5"), mover=(60, 0.3, 0, 30), compress=[1, 1, -1])
    assert both.truth.range_bin.tolist() == [20, 60]


def added_to(X, mover, **flags):
    return np.asarray(stapcov.inject(X, mover=mover, **flags)) - np.asarray(stapcov.open_cube(X, **flags))


def test_an_echo_runs_on_over_the_edge_of_a_block(monkeypatch):
    pulse, X = np.exp(0.02j * np.arange(30) ** 2), noise(0, 2, 4, 150)
    whole = added_to(X, (60, 0.1, 0, 30), compress=pulse)
    monkeypatch.setattr(reading, "_BYTES_AT_ONCE", 16 * 8 * 7)
    assert_close(added_to(X, (60, 0.1, 0, 30), compress=pulse), whole)
    assert np.count_nonzero(whole[0, 0]) == 59


def test_a_measured_response_keeps_the_phases_of_an_offset_band():
    turns = np.exp(0.8j * np.arange(-8, 9))
    response = np.sinc(np.arange(-8, 9) / 2) * np.hanning(17) * turns
    X = np.apply_along_axis(np.convolve, 2, noise(0, 4, 8, 400), response, "valid")
    added = added_to(X, (100, 0.3, 0, 30))[0, 0]
    assert added[99:102] / added[100] == pytest.approx(response[7:10], abs=0.08)


def test_a_mover_between_two_bins_has_a_band_limited_echo():
    cube = stapcov.inject(X := noise(0, 2, 4, 200), mover=(100.5, 0.3, 0, 30), noise_power=1)
    amplitudes = np.linalg.norm(cube.snapshots() - X.reshape(8, -1), axis=0)
    assert amplitudes[90:111] == pytest.approx(10**1.5 * abs(np.sinc(np.arange(90, 111) - 100.5)))
    assert cube.truth.range_bin.tolist() == [100.5]


@pytest.mark.parametrize("slope", [1e12, -1e12])
def test_in_dechirped_sweeps_an_echo_is_that_of_a_tone(slope):
    flags, sweep = (
        dict(compress=f"fmcw:slope={slope}"),
        np.exp(2j * np.pi * np.sign(slope) * 40.3 * np.arange(128) / 128),
    )
    expected = np.asarray(stapcov.open_cube(sweep * np.ones((2, 4, 1)), **flags))[0, 0]
    added = added_to(noise(0, 2, 4, 128), (40.3, 0, 0, 30), **flags)[0, 0]
    assert_close(added / added[40], expected / expected[40])


def test_a_table_of_several_cpis_gives_each_its_own_movers(cli):
    np.save("a.npy", noise(0, 2, 2, 4, 100))
    Path("m.csv").write_text("cpi,range_bin,doppler,azimuth,snr_db\n0,10,0.3,0,20\n1,20,0.3,0,20\n")
    line = "inject a.npy --axes cpi,channel,pulse,range --movers m.csv -o b.h5 --cpi"
    assert "only the 1 of its 2" in cli(line, "1").err
    assert stapcov.read_result("b.h5")["truth/range_bin"].tolist() == [20]
    Path("m.csv").write_text("Frame,range_bin,doppler,azimuth,snr_db\n1,20,0.3,0,20\n")
    assert "no mover whose frame is 0" in cli(line, "0", status=1).err


def test_a_movers_azimuth_wraps():
    assert stapcov.inject(noise(0, 2, 4, 100), mover=(50, 0.3, 348, 20)).truth.azimuth.tolist() == [-12]
