import numpy as np
import pymap3d
import pytest

from stapcov import StapcovError
from stapcov.radar.navigation import geodetic, read_log

TIMES = np.array([2.5, 7.25])
LOCAL, GEODETIC = "time_s,boresight,east_m,north_m,up_m", "time_s,boresight,latitude,longitude,altitude_m"


@pytest.fixture
def log(tmp_path):
    def write(headings, *columns, digits="%.12f"):
        table = np.column_stack(np.broadcast_arrays(*columns))
        np.savetxt(tmp_path / "nav.csv", table, digits, ",", header=headings, comments="")
        return str(tmp_path / "nav.csv")

    return write


def test_a_turn_through_north_is_interpolated_and_gives_the_velocity(log):
    times = np.random.default_rng(0).permutation(np.r_[np.arange(11.0), 4])
    angles = 0.05 * times
    file = log(LOCAL, times, (355 + 2 * times) % 360, 2000 * np.cos(angles), 2000 * np.sin(angles), 900 + times)
    platform, origin, _ = read_log(file, TIMES, 1, 0)
    angles = 0.05 * TIMES
    np.testing.assert_allclose(platform.position[:, 1], 2000 * np.sin(angles), atol=0.01)
    np.testing.assert_allclose(platform.velocity.T, [-100 * np.sin(angles), 100 * np.cos(angles), [1, 1]], atol=0.01)
    np.testing.assert_allclose(platform.broadside[:, 0], np.sin(np.radians([0, 9.5])), atol=1e-9)
    assert origin is None


def test_rounded_positions_at_a_high_rate_give_a_smooth_velocity(log):
    times = np.arange(0, 10, 0.02)
    platform = read_log(log(LOCAL, 1.7e9 + times, 0, (83.37 * times).round(), 0, 0), 1.7e9 + TIMES, 1, 0).platform
    np.testing.assert_allclose(platform.velocity[:, 0], 83.37, atol=0.1)


def test_a_flight_through_180_degrees_keeps_its_frame_and_its_own_north(log):
    times = np.arange(400.0)
    longitudes = (179.7 + 0.002 * times + 180) % 360 - 180
    platform, origin, _ = read_log(log(GEODETIC, times, 0, 60, longitudes, 3000), np.array([0, 300.0]), 1, 200)
    np.testing.assert_allclose(origin, [60, 179.7, 200])
    np.testing.assert_allclose(platform.position[0], [0, 0, 2800], atol=1e-3)
    # A degree of longitude is 55.8 km here, and the meridians converge by its sine of the latitude.
    assert np.linalg.norm(platform.velocity[1]) == pytest.approx(0.002 * 55_800 * (1 + 3000 / 6.39e6), abs=0.02)
    assert platform.boresight[1] == pytest.approx(360 - 0.6 * np.sin(np.radians(60)), abs=1e-3)

    # Ground due north of the second CPI lies at broadside, whatever the frame.
    _, _, slant_range = pymap3d.geodetic2aer(60.4, -179.7, 200, 60, -179.7, 3000)
    place = platform[1].place_at(np.array([slant_range]), np.zeros(1))
    np.testing.assert_allclose(np.ravel(geodetic(place, platform, origin)), [60.4, -179.7], rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("headings", "columns", "words"),
    [
        (LOCAL, ([3, 9], 0, 0, 0, 0), "from 3 to 9 s, and does not cover the CPIs, from 2.5 to 7.25 s"),
        (LOCAL, ([-1, 0, 1, 2, 30, 31], 0, 0, 0, 0), "gap from 2 to 30 s"),
        (LOCAL, ([0, 5, 5, 9], 0, [0, 1, 2, 3], 0, 0), "lines 3 and 4 have the same time_s"),
        (LOCAL, ([5], 0, 0, 0, 0), "two times or more"),
        (GEODETIC, ([0, 9], 0, 120, 40, 0), "latitude lies beyond 90"),
        ("time_s,boresight,latitude,longitude", ([0, 9], 0, 0, 0), "no column altitude_m"),
        ("time_s,east_m,north_m,up_m", ([0, 9], 0, 0, 0), "boresight"),
    ],
)
def test_a_log_that_will_not_do_is_refused(log, headings, columns, words):
    with pytest.raises(StapcovError, match=f"nav.csv: .*{words}"):
        read_log(log(headings, *columns), TIMES, 1, 0)
