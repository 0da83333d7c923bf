"""What counts as a gap in a navigation log."""

import numpy as np
import pytest

from stapcov import StapcovError
from stapcov.radar.navigation import read_log


def positions(tmp_path, logged, wanted):
    rows = [f"{time},90,{100 * time},0,900\n" for time in logged]
    (tmp_path / "nav.csv").write_text("time_s,boresight,east_m,north_m,up_m\n" + "".join(rows))
    return read_log(str(tmp_path / "nav.csv"), np.array(wanted, float), 1, 0).platform.position[:, 0]


def test_a_cpi_may_lie_on_the_edge_of_a_gap_but_not_in_it(tmp_path):
    logged = [*range(6), *range(30, 36)]
    assert positions(tmp_path, logged, [5, 30]) == pytest.approx([500, 3000])
    with pytest.raises(StapcovError, match="gap from 5 to 30 s"):
        positions(tmp_path, logged, [5.1, 30])


def test_a_log_that_is_sparse_throughout_has_no_gap(tmp_path):
    assert positions(tmp_path, range(0, 100, 20), [10, 50]) == pytest.approx([1000, 5000])
