import pytest

from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.ranges import parse_grid, parse_sizes, select


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("128..512", [128, 161, 203, 256, 322, 406, 512]),
        ("2..5", [2, 3, 4, 5]),
        ("256,128", [128, 256]),
        ("128:512:128", [128, 256, 384]),
        ("8,16..20", [8, 16, 20]),
    ],
)
def test_sizes(text, sizes):
    assert parse_sizes(text) == sizes


@pytest.mark.parametrize("text", ["", "0", "-4", "512..128", "0..8", "8..", "1.5", "9:3", "1:9:0", "1:2:3:4", "a"])
def test_bad_sizes(text):
    with pytest.raises(UsageError, match=r"128\.\.512"):
        parse_sizes(text)


def test_grids_include_both_ends():
    assert parse_grid("-0.5:0.5:0.05", "--doppler", 0.5) == [step / 20 for step in range(-10, 11)]
    assert parse_grid("15,-3:3:3", "--azimuth", 180) == [-3, 0, 3, 15]


@pytest.mark.parametrize("text", ["", "0:1", "0:0.5:0", "0.5:0:0.1", "0.6", "nan", "0:0.5:1e-12", "0:inf:1"])
def test_bad_grids(text):
    with pytest.raises(UsageError, match="--doppler"):
        parse_grid(text, "--doppler", 0.5)


@pytest.mark.parametrize(
    ("text", "indices"), [("all", [0, 1, 2, 3]), ("3,0", [3, 0]), ("1:", [1, 2, 3]), ("-1", [3]), ("::-2", [3, 1])]
)
def test_indices(text, indices):
    assert select(text, 4, "--channels") == indices


@pytest.mark.parametrize(
    ("text", "message"), [("4", "0 to 3"), ("0:5", "0 to 3"), ("2:2", "nothing"), ("1,0:2", "twice"), ("1-3", "slice")]
)
def test_bad_indices(text, message):
    with pytest.raises(StapcovError, match=message):
        select(text, 4, "--channels")
