"""Which bins are tested, which train them, and which set their threshold."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import noise

import stapcov
from stapcov.estimators.registry import configure
from stapcov.sliding.reference import plan_reference
from stapcov.sliding.survey import Surveyed
from stapcov.sliding.windows import SlidingWindow


def window_of(range_bin=None, K=None, block=1, shape=(2, 4, 40), estimator="diagonal-loading"):
    """With two guards a side."""
    return SlidingWindow(stapcov.open_cube(noise(0, *shape)), configure(estimator), range_bin, K, 2, block)


def test_by_default_the_middle_bin_is_trained_on_twice_its_elements():
    window = window_of()
    assert (window.bins.tolist(), window.K) == ([20], 16)


@pytest.mark.parametrize(
    ("range_bin", "block", "available"), [(0, 1, 37), (38, 1, 36), ([0, 20, 39], 1, 35), (0, 4, 32)]
)
def test_K_may_be_as_large_as_the_bins_that_the_worst_block_has_and_no_larger(range_bin, block, available):
    assert available == window_of(range_bin, available, block).K
    assert available == window_of(range_bin, None, block, shape=(4, 8, 40)).K
    with pytest.raises(stapcov.StapcovError, match=f"more than the {available} training bins"):
        window_of(range_bin, available + 1, block)


def test_a_cube_that_the_guards_fill_is_refused():
    with pytest.raises(stapcov.StapcovError, match="there are no training bins"):
        window_of(shape=(2, 2, 5))


def test_a_block_starts_at_a_multiple_of_its_size_and_is_trained_beyond_its_guards():
    block = window_of(K=4, block=6).plan(np.array([20, 21]), reach=6)
    assert block.bins == range(18, 24)
    assert block.training.tolist() == [14, 15, 26, 27]
    assert block.around.tolist() == [13, 14, 15, 26, 27, 28]


def test_the_last_block_ends_with_the_cube():
    block = window_of(K=4, block=6).plan(np.array([39]), reach=4)
    assert (block.bins, block.training.tolist()) == (range(36, 40), [30, 31, 32, 33])


def test_censored_bins_give_way_to_the_nearest_others():
    bins = np.arange(5, 40)
    surveyed = Surveyed(bins, np.zeros(35), np.where(np.isin(bins, [14, 27]), 9.0, 0))
    block = window_of(K=4, block=6).plan(np.array([20]), 6, lambda _: surveyed)
    assert block.training.tolist() == [13, 15, 26, 28]
    assert block.around.tolist() == [12, 13, 15, 26, 28, 29]


def test_the_weakest_movers_make_up_the_bins_that_censoring_leaves_too_few():
    bins = np.arange(14, 29)
    surveyed = Surveyed(bins, np.zeros(15), np.where(bins == 28, 0, bins))
    block = window_of(K=2, block=6).plan(np.array([20]), 3, lambda _: surveyed)
    assert (block.training.tolist(), block.around.tolist()) == ([14, 28], [14, 15, 28])


def test_work_that_no_machine_could_hold_is_refused():
    with pytest.raises(stapcov.StapcovError, match=r"p = 8 \(2 channels x 4 pulses\) with K = 16"):
        window_of().require(1 << 60)


@pytest.mark.parametrize(
    ("options", "has_block", "first_ways"),
    [
        (dict(), False, []),
        (dict(), True, ["block"]),
        (dict(block=16), True, []),
        (dict(shape=(2, 4, 300), K=257), True, ["block", "smaller"]),
        (dict(shape=(8, 64, 300), K=257, estimator="banded-spiked"), True, ["block", "auto"]),
    ],
)
def test_only_shortcuts_that_would_help_are_offered(options, has_block, first_ways):
    settings = SimpleNamespace(block=1) if has_block else SimpleNamespace()
    shortcuts = str(window_of(**options).shortcuts(settings))
    assert [word for word in ("block", "auto", "smaller") if word in shortcuts] == first_ways


@pytest.mark.parametrize(
    ("available", "K", "spare", "borrowed"), [(200, 100, 64, 0), (116, 100, 16, 0), (115, 100, 15, 1), (20, 20, 0, 5)]
)
def test_training_bins_are_borrowed_only_to_make_up_sixteen_and_with_a_warning(available, K, spare, borrowed):
    reference = plan_reference(SimpleNamespace(available=available, K=K))
    assert (reference.spare, reference.borrowed, reference.bins) == (spare, borrowed, spare + borrowed)
    assert bool(reference.warnings) == (borrowed > 0)


def test_a_threshold_needs_at_least_one_bin():
    assert plan_reference(SimpleNamespace(available=4, K=3)).bins == 1
    with pytest.raises(stapcov.StapcovError, match="no range bin is left"):
        plan_reference(SimpleNamespace(available=3, K=3))
