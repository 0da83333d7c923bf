"""What only some range bins have, counted over two pieces of 60 bins."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import noise, ridge_cube
from receivers import limited, quantised
from stretches import as_stretch

from stapcov.examination.census import Census


def counted(cube, remedies=()):
    census = Census(120, remedies)
    for first in (0, 60):
        census.count(replace(as_stretch(cube[..., first : first + 60]), first_bin=first))
    return census


def found(cube, remedies=()):
    return {finding.kind: str(finding) for finding in counted(cube, remedies).findings()}


@pytest.fixture
def cube():
    return noise(0, 4, 16, 120)


def test_damage_is_counted_where_it_lies_and_a_blank_bin_is_told_of_once(cube):
    assert not counted(cube).found_damage and not found(cube)
    cube[1, 2:5, 70] = np.nan
    cube[:, :9, 100] = np.nan
    findings = found(cube)
    assert counted(cube).found_damage and list(findings) == ["blank", "missing"]
    assert "in range bin 100." in findings["blank"]
    assert findings["missing"].startswith("3 samples are missing (zero, NaN or Inf), in range bin 70.")


def test_a_channel_that_is_dead_in_one_piece_is_remembered(cube):
    cube[2, :, :60] = 0
    cube[:, 5, 60:] = 0
    assert [finding.found.split(":")[0] for finding in counted(cube).findings()] == ["Dead channel 2", "Dead pulse 5"]


def test_a_bin_of_zeros_is_blank_unless_the_converter_gives_mostly_zeros(cube):
    cube[..., 30] = 0
    assert "blank" in found(quantised(cube, 1))
    assert "blank" not in found(quantised(cube, 2.5))


def test_only_a_bin_that_is_mostly_clipped_is_said_to_spoil_the_list(cube):
    cube[:, :3, 20] = 100
    assert "ghosts" not in found(limited(cube, 5))["clipped"]
    cube[..., 90] *= 100
    assert found(limited(cube, 5))["clipped"].endswith("ghosts, and lack weak movers, in range bin 90.")


def test_a_bin_of_which_over_an_eighth_is_filled_in_shows_no_floor(cube, monkeypatch):
    floors = []
    monkeypatch.setattr("stapcov.examination.census.range_level", lambda floor, _: floors.append(floor) or [])
    cube[:, 2:4, [65, 90]] = np.nan
    cube[0, 4, 90] = np.nan
    found(cube)
    assert np.flatnonzero(floors[0] == 0).tolist() == [90]


def test_spikes_are_sought_once_the_remedies_are_applied():
    cube = ridge_cube(0, 120, shape=(4, 16))
    sound = as_stretch(cube.copy()).X
    cube[:, 7, 80] += 100 * noise(1, 4)

    def without_the_spike(stretch):
        return replace(stretch, X=sound[:, stretch.first_bin :][:, :60])

    assert found(cube)["spikes"].startswith("Single pulses hold spikes, 1 in all, in range bin 80.")
    assert not found(cube, [without_the_spike])


@pytest.mark.parametrize(("live_bins", "kinds"), [(3, ["blank"]), (4, ["blank", "level"])])
def test_a_floor_is_measured_only_in_a_piece_of_four_live_bins(cube, live_bins, kinds):
    cube[..., 60:] *= 1e-3
    cube[..., 61 : 121 - live_bins] = 0
    assert list(found(cube)) == kinds
