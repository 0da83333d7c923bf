import numpy as np
import pytest

import stapcov
from stapcov.scenes.resolving import resolve_scene


def test_the_seed_draws_radars_of_every_kind_within_the_stated_ranges():
    scenes = [resolve_scene("random", pytest.fail, seed) for seed in range(200)]
    assert {scene.pulse.shape for scene in scenes} == {"chirp", "sinc"}
    assert {scene.channels for scene in scenes} == {4, 6, 8, 12, 16}
    assert {sum(mover.snr_db >= 50 for mover in scene.movers) for scene in scenes} == {0, 1, 2}
    for scene in scenes:
        assert 128 <= scene.channels * scene.pulses <= 288 and 300 <= scene.radar.prf <= 5000
        off_the_beam = np.sin(np.radians([mover.azimuth for mover in scene.movers]))
        assert np.sinc(off_the_beam * scene.array.transmit_elements / 2).min() ** 2 > 0.49


def test_its_config_repeats_the_cube(cli):
    cli("simulate --scene random --seed 3 --range-bins 60 -o a.h5")
    config = stapcov.read_result("a.h5").attrs["config"]
    with open("a.yaml", "w") as file:
        file.write(config)
    assert "Warning" not in cli("simulate --config a.yaml -o b.h5").err
    first, second = (stapcov.read_result(name)["cube"] for name in ("a.h5", "b.h5"))
    assert first.shape[2] == 60 and (first == second).all()
