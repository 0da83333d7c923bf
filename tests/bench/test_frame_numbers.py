"""A frame that is written 08 is frame 8."""

from pathlib import Path

import numpy as np

import stapcov


def test_padded_frames_are_scored_against_their_own_movers(tmp_path):
    for name, frames in (("list.csv", ["00", "09", "10"]), ("truth.csv", ["0", "9", "10"])):
        rows = [f"{frame},{20 * index},0.3,0\n" for index, frame in enumerate(frames)]
        (tmp_path / name).write_text("frame,range_bin,doppler,azimuth\n" + "".join(rows))
    score = stapcov.score(tmp_path / "list.csv", truth=tmp_path / "truth.csv")
    assert score["outcome"].tolist() == ["found"] * 3 and score["frame"].tolist() == ["00", "09", "10"]


def test_the_movers_of_a_padded_frame_are_injected(cli):
    cube = stapcov.simulate({"channels": 2, "pulses": 4}, range_bins=40)
    Path("movers.csv").write_text("cpi,range_bin,doppler,azimuth,snr_db\n00,7,0.3,0,20\n01,9,0.3,0,20\n")
    np.testing.assert_array_equal(stapcov.inject(cube, movers="movers.csv").truth["range_bin"], [7])
