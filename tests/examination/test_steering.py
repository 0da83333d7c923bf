import numpy as np
from helpers import ridge_cube
from stretches import as_stretch

from stapcov.examination.steering import uncalibrated

GROUND = ridge_cube(0, 120, slope=0.05)


def findings(cube, along, up=0):
    """For channels at those places, in half wavelengths."""
    positions = np.column_stack([along, np.broadcast_to(up, 6)]) / 2
    return list(uncalibrated(as_stretch(cube, positions=positions)))


def test_channels_are_judged_in_the_order_of_their_places():
    order = np.array([0, 3, 1, 5, 2, 4])
    bent = GROUND * np.array([1, -1, -1, 1, 1, 1])[:, None, None]
    assert not findings(GROUND[order], order)
    assert findings(bent[order], order)[0].found == findings(bent, np.arange(6))[0].found


def test_an_array_with_rows_is_not_judged():
    bent = GROUND * np.array([1, -1, -1, 1, 1, 1])[:, None, None]
    assert not findings(bent, np.arange(6), up=[0, 1, 1, 0, 0, 0])
