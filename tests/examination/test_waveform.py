import numpy as np
import pytest
from helpers import noise
from stretches import as_stretch

from stapcov.examination.waveform import _uneven_beams


@pytest.mark.parametrize(("samples_a_cell", "count"), [(1, 4), (2, 32)])
def test_more_beams_are_tried_for_a_chirp_where_range_is_oversampled(samples_a_cell, count):
    cube = np.repeat(noise(0, 4, 16, 128 // samples_a_cell), samples_a_cell, axis=2)
    cube[..., :40] *= 3
    assert len(_uneven_beams(as_stretch(cube))) == count
