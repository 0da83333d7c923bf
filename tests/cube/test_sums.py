"""--dataset A+B."""

import h5py
import numpy as np
import pytest
from helpers import noise, read
from matfiles import save_mat

import stapcov

A, B, C = (noise(seed, 3, 8, 80) for seed in range(3))


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_the_terms_are_added(version, tmp_path):
    path = save_mat(tmp_path / "a.mat", {"a": A, "s": {"b": B, "c": C}, "none": np.zeros(A.shape)}, version)
    assert np.array_equal(read(path, dataset="a+s.b"), A + B)
    assert np.array_equal(read(path, dataset="a + s/b + s.c", channels="2,0"), (A + B + C)[[2, 0]])
    assert np.array_equal(read(path, dataset="none+a"), A)
    assert np.array_equal(read(path, dataset="a+s.b", axes="pulse,channel,range"), (A + B).swapaxes(0, 1))


def test_a_command_takes_the_sum_and_inspect_names_it(cli):
    np.savez("parts.npz", a=A, b=B)
    cli("estimate parts.npz --dataset a+b -o out.h5")
    assert np.array_equal(stapcov.read_result("out.h5")["covariance"], stapcov.estimate_cube(A + B)["covariance"])
    assert "The cube is the sum a + b" in cli("inspect parts.npz --dataset a+b").out


def test_an_array_of_that_name_wins(tmp_path):
    np.savez(tmp_path / "a.npz", **{"a": A, "b": B, "a+b": C})
    assert np.array_equal(read(tmp_path / "a.npz", dataset="a+b"), C)
    assert np.array_equal(read(tmp_path / "a.npz", dataset="a+b+a"), C + A)
    assert np.array_equal(read(tmp_path / "a.npz", dataset="b+a"), A + B)


def test_terms_may_be_stored_in_different_ways(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=A, chunks=(1, 8, 16), compression="gzip").attrs["axes"] = "channel,pulse,range"
        file.create_dataset("b", data=B.T).attrs["axes"] = "range,pulse,channel"
        file["unlabelled"] = C.T
        file["large"] = file["larger"] = np.full((*A.shape, 2), 30000, np.int16)
    assert np.array_equal(read(tmp_path / "a.h5", dataset="a+b"), A + B)
    assert np.array_equal(read(tmp_path / "a.h5", dataset="b+unlabelled"), B + C)
    assert np.array_equal(read(tmp_path / "a.h5", dataset="a+large"), A + (30000 + 30000j))
    assert (read(tmp_path / "a.h5", dataset="large+larger") == 60000 + 60000j).all()


def test_a_layout_can_be_a_term(tmp_path):
    path = save_mat(tmp_path / "a.mat", {"SIM": {"xc_clut": A, "nse": B}, "movers": C})
    assert np.array_equal(read(path, dataset="SIM+movers"), A + B + C)


@pytest.mark.parametrize(
    ("dataset", "status", "words"),
    [
        ("a+short", 1, "a (3 x 8 x 80, complex128) and short (3 x 8 x 1, complex128) differ in shape"),
        ("a+turned", 1, "--dataset a."),
        ("a+shrot", 1, "Did you mean 'short'?"),
        ("x_real+x_imag", 1, "add x to itself"),
        ("a+", 2, "Write a sum as A+B"),
    ],
)
def test_a_sum_that_cannot_be_made_is_refused(dataset, status, words, cli):
    np.savez("a.npz", a=A, short=B[..., :1], turned=B.T, x_real=C.real, x_imag=C.imag)
    assert words in cli("estimate a.npz --dataset", dataset, status=status).err
