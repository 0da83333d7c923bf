"""What must hold on every radar, tried on a few that are drawn at random."""

from functools import cache

import numpy as np
import pytest
from radars import judge, plain_movers

import stapcov
from stapcov.scenes.random_radar import random_scene

SEEDS = range(500, 505)  # None of those on which the search was fitted.
BINS = 260


@cache
def drawn(seed):
    """The keys of a short random scene, with no strong mover."""
    keys = random_scene(seed, BINS)
    return keys | {"movers": [mover for mover in keys["movers"] if mover["snr_db"] < 45][:8]}


def found_in(keys, seed):
    """Masks of the movers that are found, and of the plain ones; and the number of other rows."""
    truth, is_plain = plain_movers(keys, seed)
    result = stapcov.targets(stapcov.simulate(keys, seed=seed))
    assert not result.warnings
    judged = judge(result, truth)
    return judged.found, is_plain, len(judged.other_rows)


@cache
def as_drawn(seed):
    return found_in(drawn(seed), seed)


@cache
def samples_and_rows(seed):
    """The compressed samples of a scene, the flags that describe its radar, and their rows."""
    cube = stapcov.simulate(drawn(seed), seed=seed)
    raw = drawn(seed)["pulse"]["shape"] == "chirp"
    cube = stapcov.open_cube(cube, compress="waveform") if raw else cube
    samples, flags = cube.snapshots().reshape(cube.shape), dict(channel_spacing=cube.channel_spacing)
    return samples, flags, stapcov.targets(samples, **flags)


@pytest.mark.parametrize(("seed", "snr_db"), list(zip(SEEDS, (88, 60, 75, 42, 88), strict=True)))
def test_a_plain_mover_stays_found_when_it_is_made_stronger(seed, snr_db):
    found, is_plain, other_rows = as_drawn(seed)
    if not (found & is_plain).any():
        pytest.skip("the ground of this radar leaves no mover plain")
    which, movers = np.flatnonzero(found & is_plain)[0], list(drawn(seed)["movers"])
    movers[which] = movers[which] | {"snr_db": snr_db}
    found_now, _, other_rows_now = found_in(drawn(seed) | {"movers": movers}, seed)
    assert found_now[which] and other_rows_now <= other_rows + 3


def test_those_radars_have_plain_movers_and_they_are_found():
    found, is_plain = (np.concatenate([as_drawn(seed)[column] for seed in SEEDS]) for column in (0, 1))
    assert is_plain.sum() >= 8 and np.sum(is_plain & ~found) <= 1


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_compressed_chirp_gives_the_plain_movers_of_an_ideal_pulse(seed):
    on_bins = [mover | {"range_bin": round(mover["range_bin"])} for mover in drawn(seed)["movers"]]
    pulses = {"shape": "ideal"}, {"shape": "chirp", "bandwidth": 5e6, "samples": 24}
    ideal, chirped = (found_in(drawn(seed) | {"movers": on_bins, "pulse": pulse}, seed) for pulse in pulses)
    is_plain = ideal[1] & chirped[1]
    assert ideal[0][is_plain].tolist() == chirped[0][is_plain].tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_scaling_the_cube_changes_no_row(seed):
    samples, flags, rows = samples_and_rows(seed)
    scaled = stapcov.targets(samples * (3e-7j if seed % 2 else 4e6), **flags)
    assert scaled["range_bin"].tolist() == rows["range_bin"].tolist()
    for column in ("doppler", "azimuth", "snr_db", "margin_db", "clutter_share"):
        assert scaled[column] == pytest.approx(rows[column], abs=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_shifting_the_cube_in_doppler_only_shifts_the_rows(seed):
    samples, flags, rows = samples_and_rows(seed)
    shift = 0.2371  # It is no multiple of any grid's step, so rows on their threshold may come or go.
    shifted = stapcov.targets(samples * np.exp(2j * np.pi * shift * np.arange(samples.shape[1]))[:, None], **flags)
    for first, second, turn in ((rows, shifted, shift), (shifted, rows, -shift)):
        for row in np.flatnonzero(first["margin_db"] > 3):
            off_in_doppler = (second["doppler"] - first["doppler"][row] - turn + 0.5) % 1 - 0.5
            in_its_bin = abs(second["range_bin"] - first["range_bin"][row]) <= 1
            assert (in_its_bin & (abs(off_in_doppler) < 0.005)).any()
