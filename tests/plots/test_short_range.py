import pytest
from helpers import noise

import stapcov


@pytest.mark.parametrize(("rate", "label", "last"), [(3e9, "Range (m)", 6.37), (1e6, "Range (km)", 19.1)])
def test_the_range_axis_has_a_unit_that_suits_it(rate, label, last):
    axes = stapcov.plot(stapcov.targets(noise(0, 1, 16, 128), sample_rate=rate)).axes[0]
    assert axes.get_xlabel() == label and axes.get_xlim()[1] == pytest.approx(last, rel=0.01)


def test_one_channel_gets_no_azimuth_panel():
    figure = stapcov.plot(stapcov.targets(noise(0, 1, 16, 128)))
    assert not any("Azimuth" in axes.get_ylabel() for axes in figure.axes)
