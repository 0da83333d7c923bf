"""What the tests are run on, and in which order the remedies apply."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import noise, ridge_cube, tone
from stretches import as_stretch, examination_of

from stapcov.examination import examine
from stapcov.examination.findings import Finding, mended


@pytest.fixture
def samples_seen(monkeypatch):
    """The samples that a test is given, when it is the only one."""
    samples = []

    def note(sample):
        samples.append(sample)
        return []

    monkeypatch.setattr(examine, "TESTS", [note])
    return samples


@pytest.mark.parametrize("damage", [np.nan, 9.0], ids=["missing", "clipped"])
@pytest.mark.parametrize(("damaged_bins", "bins_tested"), [(16, 64), (17, 80)])
def test_damaged_bins_are_left_out_if_enough_others_remain_and_are_else_filled_in(
    damage, damaged_bins, bins_tested, samples_seen
):
    cube = noise(0, 2, 8, 80)
    cube[0, 3, :damaged_bins] = damage
    examine.examine_sample(as_stretch(cube))
    (sample,) = samples_seen
    assert sample.present.sum() == bins_tested and np.isfinite(sample.X).all()


def test_the_range_response_is_measured_again_after_a_remedy(monkeypatch):
    def oversampled(stretch):
        return replace(stretch, X=np.repeat(stretch.X[:, ::4], 4, axis=1))

    monkeypatch.setattr(examine, "TESTS", [lambda _: [Finding("", "", "", remedy=oversampled)]])
    assert examine.examine_sample(as_stretch(noise(0, 2, 8, 120))).response.bandwidth < 0.6


def test_what_only_a_strong_echo_shows_is_no_finding():
    def loud(sample):
        return ["loud"] if np.abs(sample.X).max() > 100 else []

    cube = noise(0, 6, 16, 100)
    cube[..., 50] += tone(0.3, 5, 70)
    assert loud(as_stretch(cube)) and not examine._of_the_ground(loud, as_stretch(cube))


def test_samples_are_filled_in_before_any_other_remedy_and_spikes_are_replaced_last():
    sound = ridge_cube(0, 100, shape=(4, 16))
    cube = sound + 100 * np.exp(1j * np.arange(100))
    cube[1, 2, 30] = np.nan
    cube[:, 8, 60] += 300 * noise(1, 4)
    examination = examination_of(cube)
    assert [finding.kind for finding in examination.findings] == ["carrier", "missing", "spikes"]
    assert np.abs(examination(as_stretch(cube)).cube - sound).max() < 30


def test_a_stretch_loses_its_own_dead_channel_though_the_examination_saw_none():
    cube = noise(0, 3, 8, 60)
    examination = examination_of(cube)
    cube[1] = 0
    assert examination(as_stretch(cube)).plane.numbers[0].tolist() == [0, 2]


def test_no_remedy_is_given_a_blank_stretch():
    def blank(stretch):
        return replace(stretch, X=0 * stretch.X)

    assert not mended(as_stretch(noise(0, 2, 4, 10)), [blank, pytest.fail]).X.any()


def test_the_geometry_has_the_true_pulse_times():
    cube = np.delete(ridge_cube(0, 120, shape=(4, 13)), 6, axis=1)
    assert examination_of(cube).geometry.times.tolist() == [*range(6), *range(7, 13)]
