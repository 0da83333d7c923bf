"""A cube of a new user's own making gives its targets, and no message that is not true.

A few cubes of each sort are searched here. `benchmarks.examination` searches them all.
"""

from itertools import permutations

import numpy as np
import pytest
from helpers import noise, ridge_cube, write_cube
from homemade import BETWEEN, CHIRP, NEXT_TO_NO_NOISE, NO_NOISE, WITH_NOISE, chirp, points
from stretches import kinds_found, warnings_given

import stapcov

NOISELESS = NO_NOISE | NEXT_TO_NO_NOISE


def defects_named(result):
    """Its warnings, but for that of sidelobes which do fill some of these cubes."""
    return [warning for warning in result.warnings if not warning.startswith("Strong echoes overlap")]


def missed_and_false(result, targets):
    outcomes = stapcov.score(result, truth=targets, tolerance=(1, 0.02, 3))["outcome"]
    return int(np.sum(outcomes == "missed")), int(np.sum(outcomes == "false"))


@pytest.mark.parametrize("name", NOISELESS)
def test_a_cube_without_noise_shows_that_and_no_other_defect(name):
    (warning,) = warnings_given(NOISELESS[name]()[0])
    assert "no noise floor" in warning


@pytest.mark.parametrize("name", WITH_NOISE)
def test_a_cube_with_little_noise_shows_no_defect(name):
    assert not warnings_given(WITH_NOISE[name]()[0])


@pytest.mark.parametrize(
    "name", ["two_in_a_bin", "loud_and_faint", "one_channel", "two_pulses", "at_the_ends", "sincs", "fft_with_a_window"]
)
def test_a_cube_without_noise_gives_its_targets_and_one_warning(name):
    cube, targets = NOISELESS[name]()
    result = stapcov.targets(cube)
    (warning,) = defects_named(result)
    assert "no noise floor" in warning and "add_noise" in warning
    assert missed_and_false(result, targets) == (0, 0)
    assert "nan" not in repr(result)


@pytest.mark.parametrize("name", ["spikes_at_20_db", "few_bins_at_40_db", "bells_at_60_db", "sincs_at_60_db"])
def test_a_cube_with_little_noise_gives_its_targets_and_no_warning(name):
    cube, targets = WITH_NOISE[name]()
    result = stapcov.targets(cube, false_alarms=0.01)
    assert not defects_named(result) and missed_and_false(result, targets) == (0, 0)


def test_a_raw_chirp_without_noise_is_found_once_compressed():
    cube, targets = points([(100, 0.2, 10)], (4, 16, 300), profile=chirp)
    assert missed_and_false(stapcov.targets(cube, compress=CHIRP), targets) == (0, 0)


@pytest.mark.parametrize("name", ["fft_with_a_window", "fft_in_single_precision"])
def test_an_estimate_of_such_a_cube_names_that_and_no_other_defect(name):
    (warning,) = stapcov.estimate_cube(NO_NOISE[name]()[0], range_bin=50, K=64).warnings
    assert "no noise floor" in warning


def test_detect_says_why_it_finds_no_target_among_zeros():
    assert "add_noise" in stapcov.detect(points()[0], range_bin="30,50", K=64).warnings[0]


def test_the_added_noise_passes_the_matched_filter():
    slow_chirp = np.exp(1j * np.pi * 0.4 / 32 * (np.arange(32) - 15.5) ** 2)
    result = stapcov.targets(points(shape=(4, 16, 300))[0], convolve=slow_chirp, compress=slow_chirp)
    assert result.attrs["bandwidth"] == pytest.approx(0.4)
    stated = float(result.warnings[0].split("of power ")[1].split(",")[0])
    assert np.median(result["noise_power"]) == pytest.approx(stated, rel=0.3)


def test_the_noise_that_is_added_to_ground_lies_60_db_under_it():
    ground = ridge_cube(0, 150, power=1e4, shape=(8, 32), slope=0.5) - noise([0, 2], 8, 32, 150)
    assert np.median(stapcov.targets(ground)["noise_power"]) == pytest.approx(1e-2, rel=0.3)


def test_a_dead_channel_is_still_told_of_without_noise():
    cube, _ = points()
    cube[2] = 0
    assert kinds_found(cube) == ["noise", "dead"]


def replaced(cube, where, values):
    cube[where] = values
    return cube


@pytest.mark.parametrize(
    "spoil",
    [
        lambda cube: replaced(cube, np.s_[..., 30], 1e4 * points()[0][..., 30]),
        lambda cube: replaced(cube, np.s_[..., 30], 1e9),
        lambda cube: replaced(cube, np.s_[..., 30], 1e9 * noise(1, 4, 16)),
        lambda cube: replaced(cube, np.s_[1, 5, 30], 1e9),
        lambda cube: np.pad(cube + 100 * points()[0], [(0, 0), (0, 0), (0, 500)]),
        lambda cube: cube[[0, 0]],
    ],
    ids=["a_pure_echo", "a_fill_value", "garbage", "a_wild_sample", "padding", "a_copied_channel"],
)
def test_real_noise_is_not_drowned(spoil, tmp_path):
    np.save(tmp_path / "a.npy", spoil(noise(0, 4, 16, 100)))
    assert "no noise floor" not in str(stapcov.inspect(tmp_path / "a.npy"))


@pytest.mark.parametrize("shape", [(3, 2, 400), (1, 4, 400), (4, 8, 12)])
def test_a_small_cube_with_little_noise_shows_no_defect(shape, cli):
    np.save("a.npy", points([(5, 0.2, 10)], shape, noise_db=-40)[0])
    assert "no defect found" in cli("inspect a.npy").out


@pytest.mark.parametrize("noise_db", [-40, -60, -80])
@pytest.mark.parametrize("targets", [BETWEEN, [(38.5, 0.1, 30), (42.6, 0.5, 30)], [(60.5, 0, -33), (14.8, -0.27, 0)]])
def test_sidelobes_that_fill_the_cube_are_no_defect(targets, noise_db, cli):
    np.save("a.npy", points(targets, (3, 16, 200), noise_db, np.sinc)[0])
    assert not warnings_of(cli("inspect a.npy"))


def test_blank_stretches_leave_no_nan_in_the_summary():
    cube = np.pad(noise(0, 2, 8, 200), [(0, 0), (0, 0), (0, 1400)])
    assert "Aligned" not in repr(stapcov.targets(cube))


def warnings_of(outcome):
    return [line for line in (outcome.out + outcome.err).splitlines() if line.startswith("Warning")]


@pytest.mark.parametrize("order", list(permutations(range(3)))[1:])
@pytest.mark.parametrize("noise_db", [-10, -40])
def test_axes_in_another_order_draw_that_warning_alone(order, noise_db, cli):
    np.save("a.npy", points(shape=(4, 32, 100), noise_db=noise_db)[0].transpose(order))
    axes = ",".join(("channel", "pulse", "range")[axis] for axis in order)
    (warning,) = warnings_of(cli("inspect a.npy"))
    assert f"--axes {axes}." in warning
    assert not warnings_of(cli("inspect a.npy --axes", axes))


def test_pulses_and_range_are_told_apart_where_the_shape_cannot_tell(cli):
    np.save("a.npy", points([(30, 0.2, 10)], (4, 64, 48), noise_db=-10)[0].swapaxes(1, 2))
    outcome = cli("targets a.npy")
    (warning,) = warnings_of(outcome)
    assert "--axes channel,range,pulse" in warning and "carrier" not in outcome.err


@pytest.mark.parametrize("command", ["inspect", "targets", "estimate"])
def test_an_offset_draws_one_warning(command, cli):
    np.save("a.npy", noise(0, 4, 16, 100) + 2)
    outcome = cli(command, "a.npy")
    (warning,) = warnings_of(outcome)
    assert "--remove-mean" in warning and "subtracts" not in outcome.out + outcome.err
    assert "no defect" not in outcome.out + outcome.err


@pytest.mark.parametrize(
    ("profile", "waveform", "words"),
    [
        (lambda offsets: offsets == 0, CHIRP, "compressed already"),
        (chirp, CHIRP.conj(), "sweep the other way"),
        (chirp, np.exp(0.01j * np.pi * (np.arange(32) - 15.5) ** 2), "does not fit"),
    ],
)
def test_a_wrong_matched_filter_is_not_told_to_give_one(profile, waveform, words):
    cube, _ = points([(150, 0.2, 10)], (4, 16, 400), noise_db=-25, profile=profile)
    (warning,) = warnings_given(cube, compress=waveform)
    assert words in warning and "uncompressed" not in warning


@pytest.mark.parametrize(("mirrored", "told"), [(0, True), (0.9, False)])
def test_a_rising_and_a_falling_chirp_together_are_no_uncompressed_echo(mirrored, told, cli):
    """The far sidelobes of a long pulse look so, once it is compressed."""
    offsets = np.arange(256) - 128
    rising = np.exp(1j * np.pi * offsets**2 / 120) * (np.abs(offsets) < 50)
    cube, _ = points([(0, 6 / 32, 0)], (8, 32, 256), noise_db=5, profile=lambda _: rising + mirrored * rising.conj())
    np.save("a.npy", cube)
    assert ("uncompressed" in cli("inspect a.npy").out) == told


def test_a_file_that_states_a_wrong_chirp_is_blamed_and_not_a_flag(tmp_path):
    cube, _ = points([(150, 0.2, 10)], (4, 16, 400), noise_db=-25)
    path = write_cube(tmp_path / "a.h5", cube, compress="lfm:bandwidth=0.8MHz,duration=32us,rate=1MHz")
    (warning,) = stapcov.targets(path).warnings
    assert "compressed already" in warning and "that the file states" in warning


def test_range_bins_that_are_taken_for_sweeps_are_not_told_to_give_fmcw():
    (warning,) = warnings_given(points([(50, 0.2, 10)], noise_db=-30)[0], compress="fmcw")
    assert "range bins already" in warning


@pytest.fixture
def largest_factored(monkeypatch):
    """The sizes of the matrices that NumPy factors, which no signal can interrupt."""
    sizes = [0]

    def recording(factor):
        def call(matrix, *args, **options):
            sizes.append(min(matrix.shape[-2:]))
            return factor(matrix, *args, **options)

        return call

    for name in ("eigh", "eigvalsh", "inv", "solve", "svd"):
        monkeypatch.setattr(np.linalg, name, recording(getattr(np.linalg, name)))
    return lambda: max(sizes)


def test_matlabs_order_is_told_before_any_work_on_its_channels(cli, largest_factored):
    np.save("a.npy", noise(0, 1000, 8, 16))
    assert "more channels than range bins" in warnings_of(cli("inspect a.npy"))[0]
    assert "--axes range,channel,pulse" in cli("targets a.npy", status=1).err
    assert largest_factored() == 0


@pytest.mark.parametrize("shape", [(1000, 8, 20), (2, 3000, 20)])
def test_the_examination_is_bounded_whatever_the_shape(shape, cli, largest_factored):
    np.save("a.npy", noise(0, *shape))
    assert "not examined for defects" in cli("inspect a.npy --axes channel,pulse,range").out
    assert largest_factored() < 200
