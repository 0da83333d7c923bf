"""--add-noise on a flight of one file a CPI."""

import numpy as np
from helpers import noise

import stapcov

FLAGS = dict(frequency=1e10, prf=1100, sample_rate=5e6, add_noise=1)


def faint_cubes():
    return [1e-3 * noise(seed, 2, 8, 60) for seed in range(6)]


def test_each_file_gets_noise_of_its_own(tmp_path):
    for index, cube in enumerate(faint_cubes()):
        np.save(tmp_path / f"{index}.npy", cube)
    assert not stapcov.track(sorted(tmp_path.iterdir()), revisit=1, **FLAGS).table()


def test_lists_that_share_their_noise_draw_a_warning():
    def warnings(seeds):
        lists = [stapcov.targets(cube, seed=seed, **FLAGS) for cube, seed in zip(faint_cubes(), seeds, strict=False)]
        return " ".join(stapcov.track(lists, revisit=1).warnings)

    assert "same added noise" in warnings([0, 0, 0])
    assert "same added noise" not in warnings([0, 1, 2])
