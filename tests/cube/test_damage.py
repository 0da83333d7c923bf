"""Files whose headers are odd or damaged."""

import re
import struct
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from helpers import DATA, plain_cube, read

import stapcov

CUBE = plain_cube()


def classic(path, names=()):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        axes = [file.createDimension(*each) for each in zip(("channel", "pulse", "range"), CUBE.shape, strict=True)]
        for name, part in (("x_real", CUBE.real), ("x_imag", CUBE.imag)):
            file.createVariable(name, "f8", axes)[:] = part
            for item in (file, file[name]):
                item.setncatts(dict.fromkeys(names, "mine"))
    return Path(path)


def test_netcdf3_attributes_may_have_any_name(tmp_path):
    names = "mode", "data", "fp", "filename", "dimensions", "variables", "close", "_attributes", "version_byte"
    assert np.array_equal(read(classic(tmp_path / "a.nc", names)), CUBE)


@pytest.mark.parametrize("back", [8, 100, -8])
def test_a_netcdf3_offset_into_other_bytes_is_damage(back, tmp_path):
    whole = (path := classic(tmp_path / "a.nc")).read_bytes()
    begin = len(whole) - 16 * CUBE.size
    path.write_bytes(whole.replace(struct.pack(">i", begin), struct.pack(">i", begin - back), 1))
    with pytest.raises(stapcov.StapcovError, match="damaged"):
        read(path)


def test_no_damage_to_a_netcdf3_header_gets_past_the_reader(tmp_path):
    whole, refused = (path := classic(tmp_path / "a.nc")).read_bytes(), 0
    for at in range(4, len(whole) - 16 * CUBE.size, 2):
        path.write_bytes(whole[:at] + b"\x7f\xff" + whole[at + 2 :])
        try:
            assert sorted(read(path).ravel().real) == sorted(CUBE.ravel().real)
        except stapcov.StapcovError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize("length", [20, 126, 127, 130, 140, 500])
def test_a_truncated_mat_file_gets_a_cause_or_none(length, cli):
    Path("a.mat").write_bytes((DATA / "same" / "rfview_v7.mat").read_bytes()[:length])
    assert re.search(r"damaged(\.| \(\w+ \w)", cli("estimate a.mat", status=1).err)
