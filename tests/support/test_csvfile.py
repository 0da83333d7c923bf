import numpy as np
import pytest

import stapcov
from stapcov.support.csvfile import read_sheet

PLACE = ("range_bin", "doppler", "azimuth")
HEAD = "range_bin,doppler,azimuth\n"
BODY = "40,0.3,1.5\n90,-0.1,-2\n"
ROWS = [[40, 0.3, 1.5], [90, -0.1, -2]]


@pytest.fixture
def sheet_of(tmp_path):
    def read(text, needed=PLACE):
        (tmp_path / "a.csv").write_text(text, "utf-8", newline="")
        return read_sheet(str(tmp_path / "a.csv"), needed)

    return read


def rows_in(sheet):
    return np.column_stack([sheet.numbers(name) for name in PLACE]).tolist()


@pytest.mark.parametrize("comments", ["# ", "#", "% ", ""])
@pytest.mark.parametrize("between_headings", [" ", ",", ", ", "\t"])
@pytest.mark.parametrize("delimiter", [" ", ",", ", ", "\t", ";"])
def test_what_savetxt_writes(comments, between_headings, delimiter, tmp_path):
    header = between_headings.join([*PLACE, "snr_db"])
    values = np.column_stack([ROWS, [20, 30]])
    np.savetxt(tmp_path / "a.txt", values, delimiter=delimiter, header=f"Run 2\n{header}", comments=comments)
    sheet = read_sheet(str(tmp_path / "a.txt"), PLACE)
    assert rows_in(sheet) == ROWS and not sheet.notes


@pytest.mark.parametrize(
    "text",
    [
        "id," + HEAD + "#1,40,0.3,1.5\n#2,90,-0.1,-2\n",
        "id," + HEAD + "#N/A,40,0.3,1.5\n7,90,-0.1,-2\n",
        "#," + HEAD + "1,40,0.3,1.5\n2,90,-0.1,-2\n",
        '"range_bin" "doppler" "azimuth"\n"3" 40 0.3 1.5\n"7" 90 -0.1 -2\n',
        '"id","range_bin","doppler","azimuth"\n"1","a",40,0.3,1.5\n"2","b",90,-0.1,-2\n',
        '"","range_bin","doppler","azimuth"\n"1",40,0.3,1.5\n"2",90,-0.1,-2\n',
        HEAD + "car,40,0.3,1.5\nvan,90,-0.1,-2\n",
        "# Columns: range_bin doppler azimuth\n40 0.3\t1.5 \n# run 2 of a long day\n  90 -0.1 -2\n",
        "# It has azimuth, doppler, range_bin\n# azimuth,doppler,range_bin\n" + HEAD + BODY,
        "Range bin,Doppler (cycles/pulse),Azimuth [deg]\n" + BODY,
        HEAD + "40,0.3,1.5\n" + HEAD + "90,-0.1,-2\n",
        'note,range_bin,doppler,azimuth\n"two\nlines, 3",40,0.3,1.5\n5" dish,90,-0.1,-2\n',
        "| range_bin | doppler | azimuth |\n|---|---|---|\n| 40 | 0.3 | 1.5 |\n| 90 | -0.1 | -2 |\n",
        "cfar," + HEAD + "mean,40,0.3,1.5\nmean,90,-0.1,-2\n",
        "# a setting\n" * 200 + HEAD + BODY,
        (HEAD + BODY).replace("\n", "\r"),
    ],
)
def test_ordinary_tables_are_read_whole_and_without_a_note(text, sheet_of):
    sheet = sheet_of(text)
    assert rows_in(sheet) == ROWS and not sheet.notes


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id," + HEAD + "a,40,0.3,1.5\nb,90,-0.1,-2\nTotal,130,0.2,-0.5\n", "line 4 ('Total 130"),
        (HEAD + BODY + "Total,0.2,-0.5\nMean,0.1,-0.25\n", "lines 4 to 5: left out, as a total"),
        (HEAD + "bins,cycles,degrees\n" + BODY, "line 2 ('bins"),
        (HEAD + BODY + "(2 rows)\n", "line 4"),
        (HEAD + "#12,0.2,0\n" + BODY, "line 2 ('#12 0.2 0'): left out, as a comment"),
        (HEAD + BODY + "# 12,0.2,0\n", "line 4"),
        ("range_bin doppler azimuth\n0 40 0.3 1.5\n1 90 -0.1 -2\n", "taken for its number"),
        ("range_bin doppler azimuth note\n40 0.3 1.5 car\n90 -0.1 -2\n", "line 3"),
    ],
)
def test_what_is_left_out_or_guessed_is_said(text, note, sheet_of):
    sheet = sheet_of(text)
    assert rows_in(sheet) == ROWS and len(sheet.notes) == 1 and note in sheet.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEAD + "#N/A,0.3,0\n" + BODY, "line 2: range_bin is '#N/A'"),
        (HEAD + "#1,0.3,0\n#2,0.3,0\n", "line 2: range_bin is '#1'"),
        ('range_bin,doppler,azimuth,note\n1,0,0,"car\n2,0,0,van\n', "line 2 opens a quote"),
        ('range_bin,doppler,azimuth,note\n1,0,0,"\n2,0,0,van\n3,0,0,"\n', "line 2 opens a quote"),
        ('range_bin,doppler,azimuth,note\n1,0,0,"car\n' + "2,0,0,van\n" * 20_000, "line 2 "),
        (HEAD + "40,0.3,1.5,20\n90,-0.1,-2,30\n", "line 2 has 4 cells under 3"),
        ("id," + HEAD + "1,40,0.3,1.5,20\n2,90,-0.1,-2,30\n", "line 2 has 5 cells under 4"),
        ("mover id range_bin doppler azimuth snr\n1 40 0.3 0 20\n", "line 2 has 5 cells under 6"),
        (HEAD + BODY + "azimuth,doppler,range_bin\n1,0.1,7\n", "line 4 has the headings again"),
        (HEAD + "40,0.3,1.5\nsee,below,\n90,-0.1,-2\n", "line 3"),
        ("range_bin,doppler,azimuth (rad)\n" + BODY, "no column azimuth. It has range_bin, doppler, azimuth_rad"),
    ],
    ids=lambda value: value[:60],
)
def test_what_cannot_be_read_is_refused_with_its_line(text, message, sheet_of):
    with pytest.raises(stapcov.StapcovError, match=message):
        rows_in(sheet_of(text))


@pytest.mark.parametrize(
    ("row", "values", "cost"),
    [
        ('"1,200",0.3,"12,345","12,345"', [1200, 0.3, 12345], "12,345"),
        ('"1,200","0,3","12,345","12,345"', [1.2, 0.3, 12.345], 12.345),
        ('"1.200,5","0,3",1.200,1.10', [1200.5, 0.3, 1200], "1.10"),
        ('"1,200,300",0,1.200,007', [1200300, 0, 1.2], "007"),
    ],
)
def test_a_separator_has_one_meaning_in_a_file_and_a_carried_column_keeps_its_own(row, values, cost, sheet_of):
    sheet = sheet_of(f"range_bin,doppler,azimuth,cost\n{row}\n")
    assert rows_in(sheet) == [values] and sheet.carried(sheet.column("cost")).tolist() == [cost]
    assert not sheet.notes


def test_a_number_that_hangs_on_a_guess_is_named(sheet_of):
    assert "'1,200' is read as 1200" in sheet_of(HEAD + '"1,200",0,0\n').notes[0]
    assert "'1,200' is read as 1.2," in sheet_of("range_bin;doppler;azimuth\n1,200;0;0\n").notes[0]


def positions_in(text, tmp_path):
    (tmp_path / "at.txt").write_text(text)
    result = stapcov.estimate_cube(np.random.default_rng(0).random((3, 4, 40)) * 1j + 1, positions=tmp_path / "at.txt")
    return result["positions"].tolist(), [warning for warning in result.warnings if "at.txt" in warning]


@pytest.mark.parametrize(
    "text",
    [
        "# channel,along\n0,0\n1,0.45\n2,1.2\n",
        "# channel along\n0.0e0,0\n1.0e0,0.45\n2.0e0,1.2\n",
        "% Measured in May\n% channel along\n1 0\n2 0.45\n3 1.2\n",
        "channel,along\n-,wavelengths\n1,0\n2,0.45\n3,1.2\n",
        "name,along\n#1,0\n#2,0.45\n#3,1.2\n",
        '"along"\n"1" 0\n"2" 0.45\n"3" 1.2\n',
        "along,channel\n0,1\n0.45,2\n1.2,3\n",
        "channel,along\n2,1.2\n0,0\n1,0.45\n",
        "1 0 0\n2 0.45 0\n3 1.2 0\n",
    ],
)
def test_a_column_that_counts_the_channels_is_not_taken_for_their_places(text, tmp_path):
    assert positions_in(text, tmp_path) == ([[0, 0], [0.45, 0], [1.2, 0]], [])


def test_doubts_about_positions_reach_the_user(tmp_path):
    places, (warning,) = positions_in("0 0\n1 0.45\n2 1.2\n", tmp_path)
    assert places == [[0, 0], [1, 0.45], [2, 1.2]] and "channel,along" in warning
    assert positions_in("along up\n0 0\n1 0.45\n2 1.2\n", tmp_path) == (places, [])
    assert "line 4" in positions_in("0\n0.45\n1.2\n#1.9\n", tmp_path)[1][0]
    with pytest.raises(stapcov.StapcovError, match="line 2"):
        positions_in("0\n#N/A\n0.45\n1.2\n", tmp_path)
