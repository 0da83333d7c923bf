import numpy as np
import pytest

import stapcov


def test_theorem_3_by_hand():
    assert stapcov.bound_epsilon(4, 4, 10, 6, 20) == pytest.approx(4 * 16**2 + 4 * np.log(6) + 4 - 2)
    assert stapcov.bound_epsilon(4, 3, 10, 6, 20) == pytest.approx(4 * 16 + 4 * np.log(10) + 4 - 2)
    assert stapcov.relative_bound(4, 4, 10, 6, 20) == pytest.approx(np.sqrt((1026 + 4 * np.log(6)) / 2) / 10)
    assert stapcov.relative_bound(4, 3, 10, 6, 20) == pytest.approx((66 + 4 * np.log(10)) / 2 / 10)


@pytest.mark.parametrize(("K", "limit"), [(256, np.sqrt(2)), (255, 2)])
def test_limits_and_units(K, limit):
    assert stapcov.relative_bound(256, K, 1e9, 12, 400) == pytest.approx(limit)
    tiny = stapcov.relative_bound(256, K, 3e-13, 12e-14, 400e-14, noise_power=1e-14)
    assert tiny == pytest.approx(stapcov.relative_bound(256, K, 30, 12, 400))


def test_the_command_on_white_noise_meets_the_marchenko_pastur_edge(cli):
    rows = cli("bound --p 200 --spikes 0 --K 100,800 --c-db 10,20 --trials 3").rows
    assert [row["gamma"] for row in rows] == ["1", "1", "2", "2"]
    for row, stored in zip(rows, stapcov.read_result("bound.h5")["relative_bound"].ravel(), strict=True):
        K, c = int(row["K"]), 10 ** (float(row["c_db"]) / 10)
        expected = stapcov.relative_bound(200, K, c, (1 + np.sqrt(200 / K)) ** 2, 200)
        assert float(row["relative_bound"]) == stored == pytest.approx(expected, rel=0.02)
