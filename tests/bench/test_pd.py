from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from helpers import DATA, assert_same_results, noise, ridge_cube, tone
from scipy.optimize import brentq
from scipy.stats import binomtest, ncx2

import stapcov

HEADER = "method,false_alarms,doppler,azimuth,snr_db,trials,found,pd,pd_low,pd_high,false_rows"
WHITE = {
    "channels": 4,
    "pulses": 8,
    "range_bins": 2000,
    "clutter": {"power_db": -100},
    "array": {"elements_per_channel": 1},
}
MINE = """\
import os
import numpy as np

calls = 0
def find(cube):
    global calls
    calls += 1
    print("chatter")
    if calls > 2 and os.path.exists("broken"):
        raise KeyError("boom")
    beam = abs(cube.sum(axis=0).T @ np.exp(-0.5j * np.pi * np.arange(cube.shape[1]))) ** 2 / cube[..., 0].size
    return [(each, 0.25, 0) for each in np.flatnonzero(beam > 10)]
"""


def marcum(snr_db, threshold):
    return ncx2.sf(2 * threshold, 2, 2 * 10 ** (np.asarray(snr_db) / 10))


def test_in_white_noise_the_ideal_detector_follows_marcums_q():
    result = stapcov.pd(scene=WHITE, snr=[8, 11, 14], trials=400, estimator="optimum", false_alarms=4)
    # A plane of 4 x 8 has (2t - 1) exp(-t) / 2π peaks over t for each unit of its area.
    area = 4 * np.pi**2 * np.arange(4).std() * np.arange(8).std()
    threshold = brentq(lambda t: 2000 * area * (2 * t - 1) * np.exp(-t) / (2 * np.pi) - 4, 2, 50)
    # The search climbs to the peak, which adds the noise of two more dimensions.
    least, most = marcum([8, 11, 14], threshold), ncx2.sf(2 * threshold, 4, 2 * 10 ** np.array([0.8, 1.1, 1.4]))
    assert (result["pd_high"].ravel() > least).all() and (result["pd_low"].ravel() < most).all()
    assert 2 < result["false_rows"][0] < 8


def test_a_users_chain_has_its_own_closed_form_and_the_intervals_are_wilsons(cli):
    Path("chain.py").write_text(MINE), np.save("a.npy", noise(0, 4, 8, 4000))
    outcome = cli(
        "pd a.npy --detector chain.py:find --snr 7,10,13 --trials 500 --spacing 40 --noise-power 1 --workers 1"
    )
    assert "Searching 15 cubes" in outcome.err and "in doubt. Movers 40 bins apart" in outcome.err
    assert outcome.out.startswith(HEADER) and "chatter" not in outcome.out
    for row in outcome.rows:
        assert (
            float(row["pd"]) == pytest.approx(marcum(float(row["snr_db"]), 10), abs=0.06) and row["false_alarms"] == ""
        )
        interval = binomtest(int(row["found"]), 500).proportion_ci(method="wilson")
        assert (float(row["pd_low"]), float(row["pd_high"])) == pytest.approx(interval, abs=1e-6)
    half = float(outcome.err.partition("Pd 0.5 at ")[2].split()[0])
    assert half == pytest.approx(brentq(lambda snr: marcum(snr, 10) - 0.5, 0, 20), abs=0.4)


def test_stap_sees_slow_movers_that_the_conventional_radar_does_not(cli):
    np.save("a.npy", ridge_cube(0, 160))
    flags = "--snr 12,28 --doppler 0.08,0.48 --trials 2 --false-alarms 1,10 -e auto -e conventional --workers 1"
    assert "slowest Doppler 0.08" in cli("pd a.npy --plot a.png", flags).err
    result = stapcov.read_result("a.pd.h5")
    assert result["pd"][::2, :, 0, 1].tolist() == [[1, 1], [0, 1]] and (result["trials"] == 2).all()
    assert (result["false_rows"][1::2] > result["false_rows"][::2]).all()
    assert [axes.get_xlabel()[:3] for axes in stapcov.plot(result).axes] == ["SNR", "Nor", "Fal"]


def test_conventional_is_a_tapered_fft():
    from scipy.signal.windows import chebwin

    X = ridge_cube(0, 60)
    result = stapcov.detect(X, estimator="conventional", K=20, range_bin=9, doppler=0.3, azimuth=10, save_weights=True)
    expected = np.outer(chebwin(6, 45), chebwin(16, 65)) * tone(0.3, 10, 10 * np.log10(96))
    assert result["weights"].ravel() == pytest.approx((expected / abs(expected).sum()).ravel())


def test_all_methods_see_the_same_cubes_and_a_scenes_own_movers_are_not_false():
    scene, seen = (
        WHITE | {"range_bins": 100, "targets": [{"range_bin": 9, "azimuth": 0, "doppler": 0.1, "power_db": 9}]},
        [],
    )
    methods = [lambda cube: seen.append(cube) or [(9, 0.1, 0)], lambda cube: seen.append(cube) or [(50, -0.3, 0)]]
    result = stapcov.pd(scene=scene, snr=0, trials=4, detector=methods)
    assert result["false_rows"].tolist() == [0, 1] and result["method"].tolist() == ["lambda", "lambda (2)"]
    assert np.array_equal(seen[0], seen[1]) and not np.allclose(seen[0], seen[2], 0, 1e-9)


def test_every_way_of_running_gives_one_result_and_finished_work_is_kept(cli):
    Path("chain.py").write_text(MINE), np.save("a.npy", noise(0, 4, 8, 120))
    line = "pd a.npy --detector chain.py:find -e auto --snr 10,14 --trials 2"
    Path("broken").touch()
    error = cli(line, "--workers 1", status=1).err
    assert "KeyError at" in error and "--resume" in error
    Path("broken").unlink()
    assert "already done" in cli(line, "--workers 1 --resume").err
    whole = stapcov.read_result("a.pd.h5")
    cli(line, "--workers 2 -o pooled.h5"), cli(line, "--workers 1 --shard 0/2"), cli(line, "--workers 1 --shard 1/2")
    cli("merge", *Path().glob("a.pd.shard*.h5"))
    Path("again.yaml").write_text(whole.attrs["config"])
    assert "--allow-code" in cli("pd --config again.yaml", status=2).err
    cli("pd --config again.yaml --allow-code --workers 1 -o again.h5")
    for name in ("pooled.h5", "merge.h5"):
        assert_same_results(stapcov.read_result(name), whole)
    assert np.array_equal(stapcov.read_result("again.h5")["cubes/found"], whole["cubes/found"])


@pytest.mark.parametrize(
    "returned", [None, "none", [(1, 2)], [(1, 0, 0), (1, 0)], [(5, 310.0, 0)], [(np.nan, 0, 0)], {}]
)
def test_a_detector_must_return_triples(returned):
    with pytest.raises(stapcov.StapcovError, match="must return"):
        stapcov.pd(noise(0, 2, 4, 50), snr=9, trials=1, detector=lambda cube: returned)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("a.npy", "--snr"),
        ("--snr 9", "a cube or --scene"),
        ("a.npy --snr 9 -e optimum", "only a scene"),
        ("a.npy --snr 9 --detector fft", "FILE.py:NAME"),
        ("a.npy --snr 9 --false-alarms 0,1", "positive"),
    ],
)
def test_bad_requests(flags, message, cli):
    assert message in cli("pd", flags, status=2).err


def beam(cube):
    """The bins in which the untapered beam at Doppler 0.25 and broadside stands out."""
    outputs = abs(cube.sum(axis=0).T @ np.exp(-0.5j * np.pi * np.arange(cube.shape[1]))) ** 2 / cube[..., 0].size
    return np.flatnonzero(outputs > 20)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (lambda at: (at, -0.25, 0), "other sign"),
        (lambda at: (at + 1, 0.25, 0), "counted from 1"),
        (lambda at: (at - 7, 0.25, 0), "7 lower"),
    ],
)
def test_a_detectors_slip_of_convention_is_named(row, words):
    result = stapcov.pd(noise(0, 4, 8, 100), snr=25, trials=8, detector=lambda cube: map(row, beam(cube)))
    (warning,) = result.warnings
    assert words in warning


@pytest.mark.parametrize("unknown", [np.nan, None])
def test_a_detector_need_not_measure_azimuth(unknown):
    result = stapcov.pd(noise(0, 4, 8, 100), snr=25, trials=4, detector=lambda cube: [(beam(cube)[0], 0.25, unknown)])
    assert result["pd"].item() == 1 and not result.warnings


def test_a_pd_that_falls_as_the_snr_rises_is_in_doubt(cli):
    def saturating(cube):
        return [(at, 0.25, 0) for at in beam(cube) if abs(cube).max() < 30]

    result = stapcov.pd(noise(0, 4, 8, 100), snr=[25, 60], trials=5, detector=saturating, output="a.h5")
    assert "in doubt" in result.warnings[0] and "falls from 1 at 25 dB to 0 at 60 dB" in result.warnings[0]
    assert "In doubt" in cli("inspect a.h5").out
    assert "in doubt" in stapcov.plot(result).axes[0].get_title()


def test_a_methods_warning_comes_whole_and_once():
    X = noise(0, 4, 8, 100)
    X[1, 2, 30] = np.nan
    (warning,) = stapcov.pd(X, snr=20, trials=1).warnings
    assert warning.startswith("auto: 1 samples are missing (zero, NaN or Inf), in range bin 30.")
    clipped = X.real.clip(-1.5, 1.5) + 1j * X.imag.clip(-1.5, 1.5)
    warnings = stapcov.pd(clipped, snr=[5, 15], trials=2).warnings
    assert sum("samples are clipped" in each for each in warnings) == 1


def test_a_cluster_gets_the_cube_once(monkeypatch):
    from distributed import Client, LocalCluster

    sent, submit, X = [], Client.submit, noise(0, 4, 8, 2000)

    def counted(client, function, *arguments, **options):
        sent.append(len(cloudpickle.dumps(arguments)))
        return submit(client, function, *arguments, **options)

    monkeypatch.setattr(Client, "submit", counted)
    local = dict(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1")
    with LocalCluster(**local, dashboard_address="127.0.0.1:0") as cluster:
        flags = dict(snr=25, trials=6, detector=lambda cube: [(abs(cube).sum(axis=(0, 1)).argmax(), 0.25, 0)])
        assert stapcov.pd(X, scheduler=cluster.scheduler_address, **flags)["pd"].item() == 1
    assert X.nbytes < sum(sent) < 1.2 * X.nbytes


def test_a_stored_result_keeps_its_doubts(cli):
    summary = cli("inspect", DATA / "format_1" / "0.4.0" / "pd.h5").out
    assert "In doubt" in summary and "leaves a tilt unknown" in summary
