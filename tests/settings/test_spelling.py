"""A message names a setting as its reader would type it."""

import numpy as np
import pytest
from helpers import noise

import stapcov
from stapcov.support.spelling import followed_by, quoting, setting, spelled_as_flags


@pytest.mark.parametrize(
    ("name", "value", "flag", "keyword"),
    [
        ("range_bin", None, "--range-bin", "range_bin="),
        ("K", np.int64(64), "--K 64", "K=64"),
        ("guard", 0, "--guard 0", "guard=0"),
        ("block", 1, "--block 1", "block=1"),
        ("axes", "pulse,range", "--axes pulse,range", 'axes="pulse,range"'),
        ("estimator", "auto", "-e auto", 'estimator="auto"'),
        ("resume", True, "--resume", "resume=True"),
        ("covariance", False, "--no-covariance", "covariance=False"),
    ],
)
def test_each_reader_gets_its_own_spelling(name, value, flag, keyword):
    with spelled_as_flags():
        assert setting(name, value) == flag
    assert setting(name, value) == keyword


def test_text_in_the_place_of_a_value_is_left_as_it_is():
    assert followed_by(setting("add_noise"), "POWER") == "add_noise=POWER"
    assert quoting("--K", "a --guard 2") == "--K 'a --guard 2'"
    assert quoting("", "many") == "'many'"


def test_a_workers_warning_is_spelled_for_whoever_started_it(cli):
    cube = noise(0, 3, 4, 600)
    cube[1] = 0
    np.save("dead.npy", cube)
    told = cli("estimate dead.npy -e diagonal-loading --range-bin all --workers 2").err
    assert "--channels leaves it out" in told
    result = stapcov.estimate_cube(cube, estimator="diagonal-loading", range_bin=5)
    assert "channels= leaves it out" in " ".join(result.warnings)
