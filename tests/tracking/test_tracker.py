from dataclasses import replace

import numpy as np
import pytest
from made_scans import LOBE, Flight, arc, straight

from stapcov.radar.platform import Platform
from stapcov.tracking.hypotheses import Tree
from stapcov.tracking.metrics import Limits, judge
from stapcov.tracking.tracker import find_tracks
from stapcov.tracking.types import Rows


def outcome(flight, paths, scans=None, max_speed=40):
    """The movers that are tracked, the number of other tracks, and the tracks."""
    scans = scans or flight.scans(paths)
    tracks = find_tracks(scans, max_speed)
    platform = Platform.stacked([scan.platform for scan in scans])
    verdict = judge(tracks.track, tracks.scan, tracks.states, flight.truth(paths), platform, Limits(45))
    is_good = (verdict.mover >= 0) & ~verdict.is_second
    return sorted(verdict.mover[is_good].tolist()), int(np.sum(~is_good)), tracks


def traffic(count, seed=0):
    rng = np.random.default_rng(seed)
    # None drives so nearly across the beam that a radar would be blind to it.
    courses = rng.uniform(0.3, np.pi - 0.3, count) + np.pi * rng.integers(2, size=count)
    speeds = rng.uniform(8, 35, count)
    places = rng.uniform([17e3, -300], [23e3, 300], (count, 2))
    velocities = speeds[:, None] * np.column_stack([np.sin(courses), np.cos(courses)])
    return [straight(*place, *velocity) for place, velocity in zip(places, velocities, strict=True)]


@pytest.mark.parametrize(
    ("revisit", "cpis", "folds", "speed"),
    [
        (1, 15, (16.5,), 100),
        (1, 15, (16.5, 19, 21.9), 100),
        (0.1, 50, (16.5,), 100),
        (5, 8, (16.5, 19), 60),
        (1, 20, (3.1,), 150),
        (2, 10, (300,), 100),
        (1, 12, (16.5,), 0),
    ],
)
def test_every_speed_is_unfolded_among_false_rows(revisit, cpis, folds, speed):
    flight = Flight(revisit * np.arange(float(cpis)), folds, speed, false_rows=10)
    assert outcome(flight, traffic(10))[:2] == (list(range(10)), 0)


def test_false_rows_alone_make_no_track():
    flight = Flight(np.arange(40.0), false_rows=60)
    assert outcome(flight, [])[1] == 0


def test_a_mover_that_is_seen_in_every_fourth_cpi_is_tracked():
    flight, paths = Flight(false_rows=10), traffic(6)
    scans = flight.scans(paths, seen=lambda mover, scan: (scan + mover) % 4 == 0)
    assert outcome(flight, paths, scans)[:2] == (list(range(6)), 0)


def test_a_track_coasts_through_a_blind_zone_and_ends_where_it_could_be_seen():
    # The mover's speed toward the radar is one fold, which is as blind as standing still.
    notch = np.where(np.abs(np.arange(128) - 64) < 16, -25.0, 0.0)
    paths, times = [straight(18.5e3, 0, -16.5, 0)], np.arange(70.0) / 2
    for loss_db, count in ((notch, 1), (np.zeros(128), 2)):
        flight = Flight(times, speed=0, loss_db=loss_db)
        tracks = outcome(flight, paths, flight.scans(paths, seen=lambda _, scan: not 10 <= scan < 60))[2]
        assert tracks.track.max() + 1 == count
        assert np.sum(tracks.row >= 0) == 20 and len(tracks) == (70 if count == 1 else 20)


def test_a_vehicle_that_goes_straight_and_then_turns_keeps_its_track():
    def path(time):
        return straight(18e3, 0, 0, 25)(time - 15) if time < 15 else arc(18e3, 0, 25, 0, 6)(time - 15)

    found, others, tracks = outcome(Flight(np.arange(30.0), false_rows=10), [path])
    assert (found, others, len(tracks)) == ([0], 0, 30)


def test_vehicles_that_meet_and_a_convoy_keep_their_own_tracks():
    # The first two pass each other at folded speeds that are the same.
    paths = [straight(18e3 - 82, 0, 8.25, 5), straight(18e3 + 82, 0, -8.25, 5)]
    paths += [straight(20e3 + 60 * place, 0, 20, 3) for place in range(5)]
    found, others, tracks = outcome(Flight(false_rows=10), paths)
    assert (found, others) == (list(range(7)), 0) and len(tracks) >= 7 * 19


@pytest.mark.parametrize("north", [0, 2800])
def test_a_building_makes_no_track_in_the_beam_or_a_sidelobe(north):
    assert not len(outcome(Flight(), [straight(18e3, north, 0, 0)])[2])


def test_a_grating_lobe_explains_a_track_only_where_it_has_clutter():
    building = [straight(18e3, 18e3 * LOBE / np.sqrt(1 - LOBE**2), 0, 0)]
    assert not len(outcome(Flight(speed=50, row_loss_db=-8), building)[2])
    # A vehicle that closes at the speed of that lobe's ground looks much the same, over a few CPIs.
    assert outcome(Flight(np.arange(5.0), speed=50), [straight(18e3, 0, -50 * LOBE, 0)])[:2] == ([0], 0)


def test_ground_that_the_filter_pushes_off_its_azimuth_makes_no_track():
    flight, paths = Flight(), [straight(18e3, 2800, 0, 0)]
    scans = flight.scans(paths)
    for scan in scans:
        scan.rows.measured[:, 1] += 0.02
    assert not len(outcome(flight, paths, scans)[2])


def test_a_building_in_the_backlobe_makes_no_track_where_there_is_such_clutter():
    # With a crab of 4°, it has the range and the Doppler of a vehicle in front that recedes at 14 m/s.
    behind = [straight(-18e3, 0, 0, 0)]
    assert not len(outcome(Flight(crab=4, row_loss_db=-8), behind)[2])
    assert np.hypot(*outcome(Flight(crab=4), behind)[2].states[10, 2:]) == pytest.approx(14, abs=0.5)


def test_rows_that_line_up_within_a_bright_field_make_no_track():
    # They drift across the field, as no one point of it does.
    paths = [straight(18e3, 0, 0, 15)]
    for loss_db, count in ((-8, 0), (0, 1)):
        flight = Flight(false_rows=10, row_loss_db=loss_db)
        tracks = outcome(flight, paths, flight.scans(paths, seen=lambda _, scan: scan in (2, 5, 8, 11, 14)))[2]
        assert len(np.unique(tracks.track)) == count


def test_a_building_deep_in_the_notch_makes_no_track_though_the_filter_bends_it():
    flight, paths = Flight(row_loss_db=-15), [straight(18e3, 0, 0, 0)]
    scans = flight.scans(paths)
    for scan in scans:
        scan.rows.measured[:] += [0, 0.016, 0.02 * (scan.time - 10)]
    assert not len(outcome(flight, paths, scans)[2])


def test_a_track_does_not_end_on_a_row_deep_in_the_notch():
    flight, paths = Flight(), [straight(18e3, 0, -12, 5)]
    scans = flight.scans(paths)
    for index in (0, 9, 19):
        scans[index].rows.loss_db[:] = -14
    tracks = outcome(flight, paths, scans)[2]
    assert tracks.scan[tracks.row >= 0].tolist() == list(range(1, 19))


def test_slow_movers_along_the_beam_and_across_it_are_not_taken_for_ground():
    paths = [straight(18e3, 0, -3, 0), straight(20e3, 0, 0, 5)]
    assert outcome(Flight(), paths)[:2] == ([0, 1], 0)


def test_a_second_row_of_one_echo_makes_no_second_track():
    flight, paths = Flight(), [straight(18e3, 0, -20, 10)]
    scans = flight.scans(paths)
    for index, scan in enumerate(scans):
        sidelobe = replace(scan.rows, measured=scan.rows.measured + np.array([5, 0.12, 0]))
        scans[index] = replace(scan, rows=Rows.joined([scan.rows, sidelobe]))
    assert outcome(flight, paths, scans)[:2] == ([0], 0)


def test_the_top_speed_is_the_users():
    flight, paths = Flight(), [straight(18e3, 0, -70, 0)]
    assert outcome(flight, paths)[:2] == ([], 0) and outcome(flight, paths, max_speed=80)[:2] == ([0], 0)


def test_tracks_that_have_ended_seldom_take_over_younger_ones():
    # Sixty vehicles, each in view for 12 s. Some appear just where an earlier one might have driven to.
    flight, paths = Flight(np.arange(40.0), (16.5, 19, 21.9), false_rows=10), traffic(60)
    scans = flight.scans(paths, seen=lambda mover, scan: 0 <= scan - mover % 29 < 12)
    found, others, _ = outcome(flight, paths, scans)
    assert len(found) >= 54 and others <= 2


def test_the_hypotheses_do_not_pile_up_over_a_long_flight():
    flight, tree, alive = Flight(np.arange(80) / 2, false_rows=60), Tree(40), []
    for scan in flight.scans(traffic(5)):
        tree.grow(scan, np.full(len(scan.rows), np.log(60 / (10e3 * LOBE * 16.5))))
        alive.append(len(tree._alive))
    assert np.mean(alive[60:]) < 1.2 * np.mean(alive[20:40])
