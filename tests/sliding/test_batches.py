"""The work of one task, on blocks that are laid out by hand."""

import numpy as np
import pytest
from helpers import assert_close, noise, sample_covariance

from stapcov.estimators.fitting.configured import BLANK_BINS, Configured
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.registry import configure
from stapcov.radar.geometry import Geometry
from stapcov.sliding.batches import NO_ESTIMATE, Batch, BlockPlan, blank_rows, starved, work
from stapcov.sliding.reference import refit, under_test_and_reference
from stapcov.sliding.survey import Surveyed
from stapcov.support.datasets import Field
from stapcov.support.errors import InterruptedWork, StapcovError

BINS = np.arange(100, 140)
FIELDS = {
    "range_bin": Field("i8", ("range_bin",)),
    "rank": Field("i8", ("range_bin",)),
    "censored": Field("?", ("range_bin",)),
    "doppler_shift": Field("f8", ("range_bin",)),
    "covariance": Field("complex128", ("range_bin", "row", "column"), (4, 4)),
}


def block_of(first, training, surveyed=None, around=BINS[:0]):
    """Three bins, of which the last two are wanted."""
    return BlockPlan(range(first, first + 3), np.array([first + 1, first + 2]), training, around, surveyed)


def batch_of(X, *blocks, blanks_told=False):
    """One channel and four pulses, in the `BINS`."""
    return Batch(configure("sample"), Geometry(range(1), range(4), 0.5), X, BINS, blocks, blanks_told)


def test_each_wanted_bin_gets_the_estimate_of_its_block():
    X = noise(0, 4, 40)
    part = work(batch_of(X, block_of(100, BINS[20:]), block_of(130, BINS[:20])), FIELDS, None)
    assert part.arrays["range_bin"].tolist() == [101, 102, 131, 132]
    expected = [sample_covariance(X[:, 20:])] * 2 + [sample_covariance(X[:, :20])] * 2
    assert_close(part.arrays["covariance"], expected)
    assert not part.warnings and not part.failure


def test_a_task_fails_only_if_none_of_its_blocks_has_an_estimate():
    X = noise(0, 4, 40) * (BINS < 120)
    blank, sound = block_of(100, BINS[20:]), block_of(130, BINS[:20])
    part = work(batch_of(X, blank, sound), FIELDS, None)
    assert np.isnan(part.arrays["covariance"][:, 0, 0]).tolist() == [True, True, False, False]
    assert part.arrays["range_bin"][0] == 101 and part.arrays["rank"][0] == -1
    assert (part.warnings, part.failure) == ({NO_ESTIMATE: 2}, "")
    assert work(batch_of(X, blank, block_of(103, BINS[20:])), FIELDS, None).failure.startswith("at range bin 101")


def test_an_error_that_blank_bins_do_not_explain_is_raised():
    with pytest.raises(StapcovError, match=r"at range bin 101.*overflow"):
        work(batch_of(1e70 * noise(0, 4, 40), block_of(100, BINS[20:])), FIELDS, None)


def test_an_interruption_is_raised_even_among_blank_bins(monkeypatch):
    def interrupted(*_):
        raise InterruptedWork("stopped")

    monkeypatch.setattr(Configured, "fit", interrupted)
    with pytest.raises(InterruptedWork):
        work(batch_of(noise(0, 4, 40) * (BINS != 125), block_of(100, BINS[20:])), FIELDS, None)


@pytest.mark.parametrize("blanks_told", [False, True])
def test_blank_training_bins_are_told_of_once(blanks_told):
    batch = batch_of(noise(0, 4, 40) * (BINS != 125), block_of(100, BINS[20:]), blanks_told=blanks_told)
    assert (BLANK_BINS in work(batch, FIELDS, None).warnings) != blanks_told


def test_snapshots_are_aligned_to_the_middle_of_their_block():
    dopplers = np.linspace(0, 0.39, 40)
    X = np.exp(2j * np.pi * np.outer(np.arange(4), dopplers))
    block = block_of(110, BINS[20:], Surveyed(BINS, dopplers, np.zeros(40)))
    assert_close(batch_of(X, block).take(block, BINS[20:]), np.tile(X[:, [11]], 20))


def test_the_survey_is_stored_and_a_block_that_trains_on_movers_is_told_of():
    surveyed = Surveyed(BINS, BINS / 1000, np.where(BINS == 132, 0.5, 0))
    blocks = block_of(100, BINS[20:], surveyed), block_of(130, BINS[:20], surveyed)
    part = work(batch_of(noise(0, 4, 40), *blocks), FIELDS, None)
    assert part.arrays["censored"].tolist() == [False, False, False, True]
    assert part.arrays["doppler_shift"].tolist() == [0.101, 0.102, 0.131, 0.132]
    assert part.warnings == {starved([101, 102]): 2}


def test_single_precision_is_doubted_for_loud_clutter_and_refused_for_extreme_powers():
    def warnings(X):
        fields = {"covariance": FIELDS["covariance"]._replace(dtype="complex64")}
        return " ".join(work(batch_of(X, block_of(100, BINS[10:])), fields, None).warnings)

    X = noise(0, 4, 40)
    assert "too coarse" not in warnings(X + 1e3 * noise(1, 40))
    assert "too coarse" in warnings(X + 1e4 * noise(1, 40))
    for size in (1e-17, 1e20):
        with pytest.raises(StapcovError, match="do not fit complex64"):
            warnings(size * X)


def test_blank_rows_hold_no_number():
    rows = blank_rows(FIELDS, 2)
    assert np.isnan(rows["covariance"]).all() and np.isnan(rows["doppler_shift"]).all()
    assert rows["rank"].tolist() == [-1, -1] and not rows["censored"].any()


def test_the_furthest_training_bins_join_the_reference_and_blank_bins_leave_it():
    X = noise(0, 4, 40) * ~np.isin(BINS, [110, 127])
    training = np.r_[103:109, 114:119]
    block = block_of(110, training, around=np.r_[training, 126, 127])
    batch = batch_of(X, block)
    nearest, snapshots = under_test_and_reference(batch, block, Training(batch.take(block, training), 1), borrowed=3)
    assert nearest.tolist() == [105, 106, 107, 108, 114, 115, 116, 117]
    assert np.array_equal(snapshots, X[:, [10, 11, 12, 3, 4, 18, 26]])
    assert_close(refit(batch, block, nearest).covariance, sample_covariance(X[:, nearest - 100]))


def test_a_bin_in_which_a_channel_drops_out_is_no_reference():
    X = noise(0, 8, 40)
    X[:4, 30] = 0
    block = block_of(100, BINS[10:30], around=BINS[10:32])
    batch = Batch(configure("sample"), Geometry(range(2), range(4), 0.5), X, BINS, [block], False)
    _, snapshots = under_test_and_reference(batch, block, Training(X[:, 10:30], 2), borrowed=0)
    assert np.array_equal(snapshots, X[:, [0, 1, 2, 31]])
