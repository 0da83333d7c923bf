import pytest

from stapcov.cli.table import TextTable


@pytest.mark.parametrize(("width", "first_line"), [(13, "aaa  bbb  ccc"), (12, "aaa bbb ccc"), (11, "aaa bbb ccc")])
def test_columns_move_closer_only_to_fit_one_line(width, first_line):
    assert next(TextTable(width).lines(["aaa", "bbb", "ccc"], [[1, 2, 3]])) == first_line
