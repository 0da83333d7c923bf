import pytest

from stapcov import StapcovError
from stapcov.cube.axes import parse_axes


@pytest.mark.parametrize("channel", ["channel=0", "channel=-2", "channel4"])
def test_a_size_is_a_count_after_an_equals_sign(channel):
    with pytest.raises(StapcovError, match="is not understood"):
        parse_axes(f"{channel}+pulse=8,range")
