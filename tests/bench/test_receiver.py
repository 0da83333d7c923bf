"""An injected echo passes the same receiver as the recording."""

import numpy as np
import pytest
from helpers import noise, ridge_cube, tone, write_cube
from receivers import limited, unbalanced

import stapcov

SHAPE, BINS = (4, 16), 240
GROUND = ridge_cube(0, BINS, shape=SHAPE, slope=0.1)
STEP = np.where(np.arange(BINS) < 110, 1, 10)
PHASES = np.exp(0.1j * np.random.default_rng(0).standard_normal((16, 1)))


def with_value(where, value):
    def receiver(cube):
        cube = cube.copy()
        cube[where] = value
        return cube

    return receiver


def by_channel(*gains):
    return lambda cube: cube * np.array(gains)[:, None, None]


# Receivers whose effect on an echo stapcov can find out.
KNOWN = dict(
    clean=lambda cube: cube,
    dead_channel=with_value(2, 0),
    stuck_channel=with_value(2, 3 + 1j),
    dead_pulse=with_value(np.s_[:, 6], 0),
    lost_packet=with_value(np.s_[1, 5, 30:200], np.nan),
    blanking=with_value(np.s_[:, 9, 40:190], 0),
    faint_channel=by_channel(1, 0.01, 1, 1),
    copied_channel=lambda cube: cube[[0, 1, 1, 3]],
    lost_pulse=lambda cube: np.delete(cube, 8, axis=1),
    phase_noise=lambda cube: cube * PHASES,
    mean_removed=lambda cube: cube - cube.mean(axis=1, keepdims=True),
    canceller=lambda cube: np.diff(cube, axis=1),
    gain_step=lambda cube: cube * STEP,
    imbalance=lambda cube: unbalanced(cube, 2, 15),
    carrier=lambda cube: cube + 100 * tone(-0.2, 30, 0, SHAPE)[..., None] * np.exp(0.82j * np.arange(BINS)),
    spikes=lambda cube: cube + 1000 * noise(3, *cube.shape) * (np.random.default_rng(0).random(cube.shape) < 0.001),
)
DOUBTFUL = dict(
    clipped=lambda cube: limited(cube, 60),
    channel_phases=by_channel(1, 1j, -1j, 1),
    real=lambda cube: cube.real + 0j,
    no_noise=lambda cube: cube - noise([0, 2], *SHAPE, BINS),
)
OVERSAMPLED = dict(oversampled=lambda cube: (cube[..., :-2] + 2 * cube[..., 1:-1] + cube[..., 2:]) / np.sqrt(6))


def misfit(receiver, range_bin, snr_db=30):
    """How far the injected echo lies from that of a real mover of the likest phase, over its size."""
    recorded = receiver(GROUND)
    injected = stapcov.inject(recorded, mover=(range_bin, 0.3, 10, snr_db))
    added = np.nan_to_num(np.asarray(injected) - recorded)
    errors = []
    for phase in np.exp(2j * np.pi * np.arange(90) / 90):
        cube = GROUND.copy()
        cube[..., range_bin] += phase * tone(0.3, 10, snr_db, SHAPE)
        real = np.nan_to_num(receiver(cube) - recorded)
        errors.append(np.linalg.norm(added - real) / np.linalg.norm(real))
    return min(errors), injected.warnings


@pytest.mark.parametrize(
    ("name", "range_bin"), [*((name, 60) for name in KNOWN if name != "spikes"), ("gain_step", 180)]
)
def test_the_echo_is_that_which_the_receiver_makes_of_a_real_mover(name, range_bin):
    error, warnings = misfit(KNOWN[name], range_bin)
    assert error < 0.12 and not warnings


def test_a_strong_echo_is_clipped_as_the_recording_is():
    error, (warning,) = misfit(DOUBTFUL["clipped"], 60, 70)
    assert error < 0.25 and "clipped" in warning


def test_a_faint_channel_gets_a_faint_echo():
    recorded = KNOWN["faint_channel"](GROUND)
    added = abs(np.asarray(stapcov.inject(recorded, mover=(60, 0.3, 10, 30))) - recorded)[:, 0, 60]
    assert added / added[0] == pytest.approx([1, 0.01, 1, 1], rel=0.1)


def test_the_echo_gets_the_channels_phases_but_for_a_tilt():
    recorded = DOUBTFUL["channel_phases"](GROUND)
    added = (np.asarray(stapcov.inject(recorded, mover=(60, 0.3, 0, 30))) - recorded)[:, 0, 60]
    steps = np.angle(added[1:] / added[:-1] / np.array([1j, -1, 1j]))
    assert np.ptp(steps) < 0.1


@pytest.mark.parametrize("slope", [0.02, 0.1, 0.25, 0.5])
def test_behind_a_canceller_a_mover_has_its_snr_or_is_in_doubt(slope):
    recorded = np.diff(ridge_cube(0, BINS, shape=SHAPE, slope=slope), axis=1)
    injected = stapcov.inject(recorded, mover=(60, 0.3, 0, 20))
    gain = abs(1 - np.exp(0.6j * np.pi))
    snr_db = 20 * np.log10(np.linalg.norm(np.asarray(injected) - recorded) / gain)
    assert abs(snr_db - 20) < 0.5 or "canceller" in injected.warnings[0]


@pytest.mark.parametrize("name", KNOWN | OVERSAMPLED)
def test_pd_finds_a_plain_mover_and_one_of_80_db(name):
    result = stapcov.pd((KNOWN | OVERSAMPLED)[name](GROUND), snr=[30, 80], doppler=0.35, trials=1)
    assert result["pd"].ravel().tolist() == [1, 1] and not result.attrs["doubts"]


@pytest.mark.parametrize("name", DOUBTFUL)
def test_where_the_receiver_cannot_be_followed_the_curve_is_in_doubt(name):
    result = stapcov.pd(DOUBTFUL[name](GROUND), snr=30, trials=1, detector=lambda cube: [])
    assert any("curves are in doubt" in warning for warning in result.warnings)


def test_a_files_noise_power_gives_way_where_the_noise_is_uneven(tmp_path):
    path = write_cube(tmp_path / "a.h5", GROUND * STEP, noise_power=1)
    added = stapcov.inject(path, mover=[(60, 0.3, 0, 20), (180, 0.3, 0, 20)]).snapshots()
    added -= (GROUND * STEP).reshape(-1, BINS)
    assert 20 * np.log10(np.linalg.norm(added[:, [60, 180]], axis=0)) == pytest.approx([20, 40], abs=0.8)


@pytest.mark.parametrize(
    ("cube", "flags", "words"),
    [
        (GROUND * STEP, dict(noise_power=1), "median bin"),
        (GROUND * np.where(STEP > 1, 1.7, 1), {}, "vary by"),
        (GROUND, dict(noise_power=10), "under the power that SNRs count from"),
        (GROUND[:, 1:] - 0.8 * GROUND[:, :-1], dict(noise_power=1.64), "as after a canceller"),
        (GROUND, dict(convolve=[1, 1, -1]), "uncompressed"),
    ],
    ids=["stated and uneven", "slightly uneven", "overstated", "coloured", "convolved"],
)
def test_a_doubtful_snr_or_shape_is_named(cube, flags, words):
    assert any(words in warning for warning in stapcov.inject(cube, mover=(60, 0.3, 0, 20), **flags).warnings)


def test_an_uncompressed_cube_is_named():
    raw = noise(0, *SHAPE, BINS)
    raw[..., 100:140] += tone(0.3, 0, 20, SHAPE)[..., None] * np.exp(0.06j * (np.arange(40) - 20) ** 2)
    assert "compress=" in stapcov.inject(raw, mover=(60, 0.3, 0, 20)).warnings[0]


@pytest.mark.parametrize("blank", [0, np.nan])
def test_no_mover_goes_into_a_blank_bin(blank):
    X = with_value(np.s_[..., :150], blank)(GROUND)
    with pytest.raises(stapcov.StapcovError, match=r"bin 60 is blank.*0 to 149"):
        stapcov.inject(X, mover=(60, 0.3, 0, 20))
    assert stapcov.pd(X, snr=20, trials=30, detector=lambda cube: [])["cubes/range_bin"].min() >= 150


def test_a_cube_of_zeros_takes_movers_of_a_given_noise_power():
    cube = stapcov.inject(np.zeros((*SHAPE, 100), complex), mover=(60, 0.3, 0, 20), noise_power=1)
    cube = stapcov.inject(cube, mover=(30, 0.3, 0, 20))
    assert np.linalg.norm(cube.snapshots([30, 60]), axis=0) == pytest.approx(10)


def test_bad_bins_are_refused_if_that_is_asked():
    X = KNOWN["lost_packet"](GROUND)
    with pytest.raises(stapcov.StapcovError, match="NaN or Inf"):
        stapcov.inject(X, mover=(10, 0.3, 0, 20), bad_bins="refuse")
    with pytest.raises(stapcov.StapcovError, match="NaN or Inf"):
        stapcov.pd(X, snr=20, bad_bins="refuse")
