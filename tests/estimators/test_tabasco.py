"""The edges of TABASCO that its authors' cases do not reach."""

import numpy as np
import pytest
from helpers import clutter, draw

import stapcov


def test_the_widest_window_is_tried():
    lags = np.subtract.outer(np.arange(12), np.arange(12))
    X = draw(0.9 ** np.abs(lags), 400)
    assert stapcov.estimate(X, "tabasco", 1, max_bandsize=6).details["k"] == 6


def test_one_element_that_records_nothing_leaves_the_shrinkage_about_as_it_is():
    X = draw(clutter(2, 8), 60)
    whole = stapcov.estimate(X, "tabasco", 2).details["beta"]
    X[3] = 0
    assert stapcov.estimate(X, "tabasco", 2).details["beta"] == pytest.approx(whole, abs=0.02)
