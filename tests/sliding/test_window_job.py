"""How a window's job is cut into tasks, what each reads, and what its result holds."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import noise, ridge_cube

import stapcov
from stapcov.estimators.registry import configure
from stapcov.radar.description import radar_of
from stapcov.settings.commands.estimate import EstimateSettings
from stapcov.sliding import reader, window_job
from stapcov.sliding.headers import Extras
from stapcov.sliding.windows import SlidingWindow

CUBE = noise(0, 2, 4, 200)


def job_of(range_bin, block=1, estimator="sample", testing=None, samples=CUBE, **extras):
    """With K = 16, and two guards a side."""
    cube = stapcov.open_cube(samples)
    settings = EstimateSettings(cube=samples)
    window = SlidingWindow(cube, configure(estimator), range_bin, 16, 2, block)
    testing = testing or window_job.Testing()
    return window_job.window_job(window, settings, radar_of(settings, cube), Extras(**extras), testing)


def test_no_task_splits_a_block_and_a_small_job_has_up_to_sixteen():
    assert job_of("6:17", block=4).tasks == [range(0, 2), range(2, 6), range(6, 10), range(10, 11)]
    assert job_of("0:17").tasks == [range(start, min(start + 2, 17)) for start in range(0, 17, 2)]


def test_a_task_reads_the_bins_under_test_and_their_reference_only_if_it_tests_them():
    def bins_read(testing):
        job = job_of(100, testing=testing)
        return job.prepare(job.tasks[0]).args[0].bins.tolist()

    assert bins_read(None) == [*range(90, 98), *range(103, 111)]
    assert bins_read(window_job.Testing(lambda *_: {}, reach=20)) == [*range(88, 98), 100, *range(103, 113)]


def test_each_block_of_a_task_has_its_own_training_bins():
    job = job_of("0:200", block=4)
    arrays = job.prepare(job.tasks[1])().arrays
    assert arrays["range_bin"].tolist() == list(range(16, 32))
    assert arrays["training_bins"][:, 0].tolist() == [6] * 4 + [10] * 4 + [14] * 4 + [18] * 4


@pytest.mark.parametrize(
    ("p", "row_bytes", "blocks"), [(8, 8, 32), (8, 8 << 20, 4), (1024, 8, 4), (8192, 8, 1), (8, 1 << 30, 1)]
)
def test_a_task_has_as_many_blocks_as_it_can_hold_and_send_back_and_at_least_one(p, row_bytes, blocks):
    window = SimpleNamespace(p=p, K=128, block=2, is_dense=False)
    assert window_job._blocks_a_task(window, 10_000, row_bytes) == blocks


def test_threads_are_offered_only_for_a_dense_estimate_of_every_bin():
    assert (job_of(100).dense_size, job_of(100, block=4).dense_size) == (8, 0)


def test_a_job_warns_of_the_defects_near_its_bins_that_spoil_what_it_does():
    samples = ridge_cube(0, 700, shape=(4, 8)) * np.array([1, -1, 1, 1])[:, None, None]
    samples[0, 3, 20:30] = 0
    (warning,) = job_of(10, samples=samples).warnings
    assert "missing" in warning
    (warning,) = job_of(600, samples=samples, testing=window_job.Testing(lambda *_: {})).warnings
    assert "not calibrated" in warning


def test_the_memory_of_a_task_includes_that_of_its_test():
    assert job_of(100, testing=window_job.Testing(memory=1000)).memory == job_of(100).memory + 1000


@pytest.mark.parametrize(
    ("options", "stored"),
    [
        (dict(), ["training_bins"]),
        (dict(along="bin"), []),
        (dict(covariance_dtype="complex64"), ["training_bins", "covariance"]),
        (dict(estimator="banded-spiked"), ["training_bins"]),
        (dict(estimator="banded-spiked", covariance_dtype="complex64"), ["training_bins", "covariance", "taper"]),
    ],
)
def test_the_large_datasets_are_stored_only_where_they_are_wanted(options, stored):
    fields = job_of(100, **options).header.fields
    assert [name for name in ("training_bins", "covariance", "taper") if name in fields] == stored


def test_the_reader_reads_ahead_only_while_it_slides_and_forgets_what_it_has_left(monkeypatch):
    reads = []

    def noted(cube, bins):
        reads.append(bins.tolist())
        return cube.snapshots(bins)

    monkeypatch.setattr(reader, "clean_snapshots", noted)
    monkeypatch.setattr(reader, "_READ_AHEAD_BYTES", 3 * 8 * 16)
    sliding = reader.SlidingReader(stapcov.open_cube(CUBE), last_needed=17)
    for bins in ([10, 11], [11, 12], [14, 15], [15, 16], [10]):
        assert np.array_equal(sliding.read(np.array(bins)), CUBE.reshape(8, -1)[:, bins])
    assert reads == [[10, 11], [12, 13, 14, 15], [16, 17], [10]]
