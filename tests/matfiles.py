"""MAT files for the tests, laid out as MATLAB lays them out."""

import h5py
import numpy as np
from scipy.io import savemat


def matlab_v73(path):
    """An HDF5 file with MATLAB's header. `put` stores arrays in it as MATLAB does."""
    h5py.File(path, "w", userblock_size=512).close()
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return h5py.File(path, "r+")


def put(group, name, array):
    array = np.atleast_2d(array).T
    if np.iscomplexobj(array):
        array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
    dataset = group.create_dataset(name, data=array)
    dataset.attrs["MATLAB_class"] = np.bytes_("double")
    return dataset


def _put_all(group, variables):
    for name, value in variables.items():
        if isinstance(value, dict):
            struct = group.create_group(name)
            struct.attrs["MATLAB_class"] = np.bytes_("struct")
            _put_all(struct, value)
        else:
            put(group, name, value)


def save_mat(path, variables, version="5"):
    """Save arrays, and dicts as structs, in version "5" or "7.3". Returns the path."""
    if version == "5":
        savemat(path, variables)
    else:
        with matlab_v73(path) as file:
            _put_all(file, variables)
    return path
