"""Missing and packed samples. The netCDF4 package is the judge of netCDF files."""

import h5py
import netCDF4
import numpy as np
import pytest
from helpers import plain_cube, read

CUBE = plain_cube()
PAIRS = np.stack([CUBE.real, CUBE.imag], axis=-1) % 200 - 100


@pytest.mark.parametrize("flavour", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
@pytest.mark.parametrize(
    ("dtype", "fill", "attrs"),
    [
        ("f4", None, {}),
        ("f8", None, {}),
        ("i1", None, {}),
        ("i2", None, {"scale_factor": 0.5, "add_offset": 3.0}),
        ("i2", -99, {"missing_value": np.int16([7, 8])}),
        ("f4", 1e20, {"valid_range": np.float32([-90, 95])}),
        ("i4", None, {"valid_min": np.int32(-90), "scale_factor": 2.0}),
        ("i2", -1, {"_Unsigned": "true", "add_offset": -32768.0}),
        ("i2", -1, {"_Unsigned": "true", "valid_range": np.int16([5, -20])}),
    ],
)
def test_netcdf_is_read_as_its_own_library_reads_it(flavour, dtype, fill, attrs, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=flavour) as file:
        names = ("channel", "pulse", "range", "iq")
        for name, size in zip(names, (None, *PAIRS.shape[1:]), strict=True):
            file.createDimension(name, size)
        variable = file.createVariable("echo", dtype, names, fill_value=fill)
        variable.setncatts(attrs)
        variable.set_auto_maskandscale(False)
        variable[:3, :, :30], variable[:3, :, 34:] = PAIRS[:, :, :30], PAIRS[:, :, 34:]
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        expected = np.where((masked := file["echo"][:]).mask, np.nan, masked.data)
    found = read(tmp_path / "a.nc")
    np.testing.assert_array_equal(np.stack([found.real, found.imag], axis=-1), expected)
    assert np.isnan(found[..., 30:34]).all() == (dtype != "i1") and np.isfinite(found).mean() > 0.5


@pytest.mark.parametrize(
    ("fill", "chunk", "dtype"), [(7, 2, "i2"), (-9999, 16, "i2"), (0.5, 16, "f4"), (-999 - 999j, 7, "c8")]
)
def test_what_hdf5_never_wrote_is_missing(fill, chunk, dtype, tmp_path):
    stored = PAIRS @ [1, 1j] if dtype == "c8" else PAIRS
    with h5py.File(tmp_path / "a.h5", "w") as file:
        chunks = (1, 8, chunk, 2)[: stored.ndim]
        data = file.create_dataset("x", stored.shape, dtype, chunks=chunks, fillvalue=np.array(fill, dtype))
        data[:, :, :30], data[:, :, 34:] = stored[:, :, :30], stored[:, :, 34:]
    found, kept = read(tmp_path / "a.h5"), np.r_[:30, 34:80]
    assert np.isnan(found[..., 30:34]).all() and (PAIRS == 7).any()
    assert np.array_equal(found[..., kept], (PAIRS @ [1, 1j])[..., kept])


def test_a_compound_is_scaled_and_has_its_own_fill_value(tmp_path):
    stored = np.rec.fromarrays(np.moveaxis(PAIRS, -1, 0).astype("i2"), names="r,i")
    stored[0, 0, 0], stored[0, 0, 1] = (-500, -500), (-500, 4)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = stored
        file["x"].attrs.update(scale_factor=0.25, _FillValue=np.array((-500, -500), stored.dtype))
    found = read(tmp_path / "a.h5")
    assert np.isnan(found).sum() == 1 and found[0, 0, 1] == -125 + 1j
    assert np.array_equal(found[1:], PAIRS[1:] @ [0.25, 0.25j])
