"""The order and the times of CPIs that state none."""

import numpy as np
import pytest

from stapcov.flights.inputs import Cpi, ListedCpis
from stapcov.flights.timing import in_order_of_time


def ordered(names):
    cpis = [Cpi(index, name, name, 0, np.nan, None, {}, 1, "", "") for index, name in enumerate(names)]
    return [cpi.name for cpi in in_order_of_time(ListedCpis(cpis), names, 0.5, pytest.fail)]


@pytest.mark.parametrize("numbers", [(1, 10, 11, *range(2, 10)), (10, 11, *range(1, 10))], ids=["C", "en_US"])
def test_a_shells_order_gives_way_to_the_numbers_in_the_names(numbers):
    assert ordered([f"cpi_{number}.mat" for number in numbers]) == [f"cpi_{number}.mat" for number in range(1, 12)]


def test_any_other_order_is_the_users_own():
    names = ["cpi_3.mat", "cpi_2.mat", "cpi_1.mat"]
    assert ordered(names) == names
