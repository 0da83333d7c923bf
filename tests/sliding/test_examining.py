"""Which bins are examined, and which findings reach the user."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import noise, ridge_cube
from homemade import BETWEEN, bell, points, transformed
from stretches import examination_of, kinds_found

import stapcov
from stapcov.examination.findings import Finding
from stapcov.radar.geometry import Geometry
from stapcov.sliding import examining
from stapcov.sliding.retelling import retold


def test_a_cube_with_noise_is_read_once_beside_two_samples(monkeypatch):
    bins_read = []
    read = examining.recorded_snapshots
    monkeypatch.setattr(examining, "recorded_snapshots", lambda cube, bins: bins_read.extend(bins) or read(cube, bins))
    assert kinds_found(noise(0, 2, 8, 2000)) == []
    assert set(bins_read) == set(range(2000)) and len(bins_read) <= 2000 + 2 * 256


@pytest.mark.parametrize(
    "cube",
    [
        transformed([(50, 0.2, 30)], (2, 8, 1024))[0],
        points(BETWEEN, (2, 8, 1024), noise_db=-120)[0] + points(shape=(2, 8, 1024))[0],
        points([(210, 0.2, 10)], (2, 8, 1024), profile=lambda offsets: bell(offsets / 10))[0],
    ],
    ids=["rounding_errors", "negligible_noise", "tails_near_underflow"],
)
def test_a_strong_echo_far_from_the_sample_shows_that_there_is_no_noise(cube):
    assert kinds_found(cube)[0] == "noise"


def test_where_the_usual_samples_are_blank_the_strongest_bins_are_examined():
    cube = np.pad(noise(0, 3, 8, 100)[[0, 1, 1]], [(0, 0), (0, 0), (260, 1640)])
    assert kinds_found(cube) == ["channel", "blank"]


def test_only_added_noise_raises_the_thresholds():
    assert examining.false_alarms_for(examination_of(noise(0, 2, 8, 50)), 2.0) == 2.0
    assert examining.false_alarms_for(examination_of(points()[0]), 2.0) == pytest.approx(0.002)


def spoilers_of(cube, centre=None, steers=True):
    opened = stapcov.open_cube(cube)
    return examining.spoilers(opened, Geometry(opened.channels, opened.pulses, 0.5), centre, 32, steers)


def test_a_defect_that_spoils_only_beams_is_told_only_where_beams_are_formed():
    cube = ridge_cube(0, 200) * np.array([1, -1, -1, 1, 1, 1])[:, None, None]
    assert spoilers_of(cube, steers=False) == ([], False)
    (warning,), explain_the_floor = spoilers_of(cube)
    assert "not calibrated" in warning and explain_the_floor


def test_a_defect_that_leaves_estimates_sound_is_not_told():
    assert spoilers_of(noise(0, 2, 8, 200) + 3 * np.exp(1j * np.arange(200))) == ([], False)


def test_damage_is_told_only_near_the_bins_under_test():
    cube = noise(0, 2, 8, 600)
    cube[0, 3, 500:520] = 0
    assert spoilers_of(cube, centre=100).warnings == []
    assert "missing, as in range bins 500 to 519" in spoilers_of(cube, centre=500).warnings[0]


def retold_with(doubts, *kinds):
    origin = SimpleNamespace(doubts=doubts, applied=SimpleNamespace(compress=None))
    return retold([Finding(kind, "Found.", "Advice.", remedy=abs) for kind in kinds], origin)


@pytest.mark.parametrize("doubt", ["axes", "wrapped"])
def test_findings_that_a_misreading_could_cause_are_held_back_but_keep_their_remedies(doubt):
    real, spikes, notice = retold_with({doubt}, "real", "spikes")
    assert real.is_told and real.is_defect
    assert not spikes.is_told and not spikes.is_defect and spikes.remedy is abs
    assert notice.kind == doubt
    assert [finding.kind for finding in retold_with({doubt}, "real")] == ["real"]
    stored = examining.stored_findings(SimpleNamespace(findings=[real, spikes, notice]))
    assert stored["findings/kind"].values.tolist() == ["real", doubt]
    assert (stored["findings/found"].values[0], stored["findings/advice"].values[0]) == ("Found.", "Advice.")


@pytest.mark.parametrize(("kind", "doubt"), [("noise", "noise"), ("carrier", "offset")])
def test_what_opening_the_cube_has_warned_of_draws_no_second_warning(kind, doubt):
    assert retold_with(set(), kind)[0].is_defect
    assert not retold_with({doubt}, kind)[0].is_defect


def test_an_offset_that_opening_the_cube_has_warned_of_gets_no_second_advice():
    assert str(retold_with({"offset"}, "carrier")[0]) == "Found."
