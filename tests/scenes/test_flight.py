from itertools import islice

import h5py
import numpy as np
import pytest
from helpers import EVEN, assert_close, changed, sample_covariance

import stapcov
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.flight import SimulatedFlight
from stapcov.scenes.resolving import resolve_scene
from stapcov.scenes.terrain import Ground

SMALL = {
    "model": "terrain",
    "channels": 4,
    "pulses": 8,
    "range_bins": 120,
    "noise_power_db": 0,
    "radar": {"frequency": 3e9, "crab": 10},
    "array": {"elements_per_channel": 1, "transmit_elements": 16},
    "flight": {"cpis": 3, "course": 40},
}


def flight_of(*changes, seed=0):
    return SimulatedFlight(resolve_scene(changed(SMALL, *changes)), seed)


def test_even_ground_has_the_covariance_of_the_patch_model():
    terrain = {"terrain": {"range_exponent": 0, "altitude": 6000}, "radar": {"sample_rate": 1e10}, "range_bins": 6000}
    flight = flight_of(EVEN, terrain, {"clutter": {"power_db": 30, "wind_speed": 60}})
    expected = Ground(SceneModel(flight.scene)).covariance(3000) + np.eye(32)
    middle = next(islice(flight.cubes(), 1, None))
    found = sample_covariance(middle.reshape(32, -1))
    ratios = np.linalg.eigvals(np.linalg.solve(expected, found)).real
    assert ratios.min() > 0.8 and ratios.max() < 1.2  # Sampling alone spreads them by 15%.


def test_the_ground_stays_where_it_is():
    # The radar flies at the ground that it looks at, and comes ten range bins nearer in each CPI.
    forward = {"radar": {"crab": 90, "speed": 99.93}, "flight": {"revisit": 3}, "clutter": {"power_db": 40}}
    rough = {"terrain": {"altitude": 1, "patch_bins": 8, "scatterers": 0}, "range_bins": 400}
    first, second, _ = flight_of(forward, rough, {"array": {"transmit_elements": 200}}).cubes()
    powers = [np.mean(np.abs(cube) ** 2, axis=(0, 1)) for cube in (first, second)]
    levels = [np.log(np.convolve(power, np.ones(5), "same")) for power in powers]  # Five bins tame the speckle.
    alike = [np.corrcoef(levels[0][shift : shift + 370], levels[1][:370])[0, 1] for shift in range(30)]
    assert abs(np.argmax(alike) - 10) <= 1 and max(alike) > 0.8


def test_the_echoes_follow_from_the_stored_platform_and_paths(cli):
    keys = {"random_movers": {"count": 1, "least_snr_db": 70, "most_snr_db": 70}, "clutter": {"power_db": -50}}
    keys["flight"] = {"prfs": [1100, 1400], "turn_rate": 5, "revisit": 0.01, "spotlight": False}
    stapcov.simulate(changed(SMALL, keys), output="a.h5", seed=3).close()
    with h5py.File("a.h5") as file:
        stored = {name: file[name][()] for name in ("cube", "prf", "time_s", "boresight", "platform_position")}
        ground = np.stack([file["paths/east_m"][:, 0], file["paths/north_m"][:, 0], np.zeros(3)], axis=1)
        stated_velocity = [file[f"paths/{name}_mps"][1, 0] for name in ("east", "north")]
    assert stored["prf"].tolist() == [1100, 1400, 1100] and stored["boresight"][1] == pytest.approx(120)
    np.testing.assert_allclose((ground[2] - ground[0])[:2] / 0.02, stated_velocity, atol=1e-3)

    offsets = ground - stored["platform_position"]
    ranges = np.linalg.norm(offsets, axis=1)
    range_bin = round((ranges[1] - 10_000) / 29.979)
    cosine = offsets[1] @ [np.sin(np.radians(30)), np.cos(np.radians(30)), 0] / ranges[1]
    doppler = (ranges[0] - ranges[2]) / 0.02 * 2 / 0.09993 / 1400
    echo = stored["cube"][1, :, :, range_bin]
    assert_close(
        echo / echo[0, 0], np.exp(2j * np.pi * np.add.outer(np.arange(4) * cosine / 2, np.arange(8) * doppler)), 0.02
    )
    with stapcov.open_cube("a.h5", cpi=1) as cube:
        assert cube.truth.range_bin.tolist() == [range_bin]


def test_a_listed_mover_keeps_its_speed_and_bearing_and_a_target_its_doppler():
    mover = {"range_bin": 60, "azimuth": 0, "speed": 10, "bearing": 180, "snr_db": 20}
    flight = flight_of({"movers": [mover], "targets": [{"range_bin": 30, "azimuth": 2, "doppler": 0.1, "power_db": 0}]})
    np.testing.assert_allclose(flight.velocities[0, 1], [-10 * np.sin(np.radians(120)), -10 * np.cos(np.radians(120))])
    assert flight.movers(1).doppler[0] == pytest.approx(0.1) and flight.movers(1).range_bin.tolist() == [30, 60]


def test_a_fading_echo_has_an_exponential_power_and_a_fixed_beam_passes_over_it():
    movers = {"random_movers": {"count": 100, "within": 0, "least_snr_db": 20, "most_snr_db": 20}}
    fading = flight_of(movers, {"flight": {"fading": True, "cpis": 9, "revisit": 0.01}})
    powers = 10 ** (np.concatenate([fading.movers(cpi).snr_db for cpi in range(9)]) / 10) / 100
    assert powers.mean() == pytest.approx(1, abs=0.1) and np.mean(powers < np.log(2)) == pytest.approx(0.5, abs=0.05)
    passing = flight_of(movers, {"flight": {"spotlight": False, "revisit": 10, "most_speed": 5}})
    assert np.median(passing.movers(0).snr_db) < 14 and np.allclose(passing.movers(1).snr_db, 20)


def test_a_flight_in_memory_is_that_of_the_file_and_its_config_repeats_it(cli, tmp_path):
    keys = changed(SMALL, {"pulse": {"shape": "chirp"}, "terrain": {"folds": 2}, "flight": {"prfs": "2kHz,3kHz"}})
    stapcov.simulate(keys, cpis=2, output="a.h5").close()
    (tmp_path / "a.yaml").write_text(stapcov.read_result("a.h5").attrs["config"])
    assert "2 CPIs" in cli("simulate --config a.yaml -o b.h5").err
    in_memory = stapcov.open_cube(stapcov.simulate(keys, cpis=2), cpi=1)
    assert np.array_equal(stapcov.read_result("b.h5")["cube"][1], in_memory)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": "synthetic"}, "needs ground"),
        ({"flight": {"cpis": 2, "least_speed": 50}}, "most_speed"),
        ({"flight": {"prfs": [1100, -1]}}, "a list of rates"),
    ],
)
def test_a_flight_that_cannot_be_is_refused(keys, words):
    with pytest.raises(stapcov.StapcovError, match=words):
        stapcov.simulate(SMALL | keys)
