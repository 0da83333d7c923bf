import os
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, SAMPLE
from matplotlib.figure import Figure

import stapcov


@pytest.fixture
def figures(monkeypatch):
    """The figures that are saved."""
    saved, real = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: saved.append(self) or real(self, *a, **k))
    return saved


def panels(figure):
    return [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]


@pytest.mark.parametrize(
    ("command", "count"),
    [
        (["estimate", PLAIN], 4),
        (["estimate --range-bin 10:30 -e block-banded", PLAIN], 5),
        (["estimate --no-covariance -e auto", PLAIN], 1),
        (["estimate --channels 1 --pulses 2 -e spiked", PLAIN], 3),
        (["sweep -e sample -e auto --K 8,30 --trials 1", PLAIN], 3),
        (["sweep --metric residual --K 8 --trials 2 --doppler 0.1", PLAIN], 3),
        (["sweep --trials 2 --shard 1/2", PLAIN], 3),
        (["bound --p 20 --spikes 2 --trials 2"], 1),
        (["detect --range-bin 100:140 --K 40", SAMPLE], 2),
        (["detect --range-bin 3 --doppler 0.2 --K 20 --statistic ace", PLAIN], 2),
    ],
)
def test_each_result_has_its_figure_with_units(command, count, cli, figures):
    cli(*command, "--plot a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG") and len(panels(figures[0])) == count
    for axes in panels(figures[0]):
        assert axes.get_xlabel().endswith(")") and axes.get_ylabel().endswith(")") and axes.has_data()


def test_curves_are_the_tables_numbers_and_differ_without_colour(cli, figures):
    rows = cli("sweep --K 8,16 --trials 3 -o a.h5", PLAIN).rows
    cli("plot a.h5 --figure K -o a.svg")
    lines = figures[0].axes[0].get_lines()
    assert np.transpose([line.get_ydata() for line in lines]).ravel().tolist() == [
        float(row["scnr_db"]) for row in rows
    ]
    assert len({line.get_marker() for line in lines}) == len({line.get_linestyle() for line in lines}) == 4


def test_the_spectrum_peaks_where_a_discrete_lies(cli, figures):
    discrete = {"azimuth": -30, "doppler": 0.25, "power_db": 40}
    scene = {"channels": 4, "pulses": 8, "array": {"elements_per_channel": 1}, "discretes": [discrete]}
    Path("scene.yaml").write_text(f"scene: {scene}")
    cli("simulate --config scene.yaml --range-bins 1 -o a.h5")
    cli("plot a.h5 --figure spectrum")
    values = figures[0].axes[0].collections[0].get_array()
    row, column = np.unravel_index(values.argmax(), values.shape)
    assert (row / 128 - 0.5, column - 90) == (0.25, -30)
    assert values.max() == pytest.approx(40 + 10 * np.log10(32), abs=0.1)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_only_our_own_figures_are_replaced(name, start, cli):
    cli("estimate -o a.h5", PLAIN)
    for _ in range(2):
        cli("plot a.h5 --figure taper -o", name)
    assert Path(name).read_bytes().startswith(start)
    Path(name).write_text("mine")
    assert "--force" in cli("plot a.h5 -o", name, status=1).err


def test_bad_plots(cli):
    cli("estimate -o a.h5 -e spiked", PLAIN)
    assert "covariance, eigenvalues, spectrum" in cli("plot a.h5 --figure taper", status=2).err
    assert "Choose from 40" in cli("plot a.h5 --range-bin 3", status=1).err
    assert "not a stapcov result" in cli("plot", PLAIN, status=1).err
    assert stapcov.read_result("a.h5") and sorted(os.listdir()) == ["a.csv", "a.h5"]


def test_a_missing_extra_is_named_before_the_work(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in cli("estimate --plot a.png", PLAIN, status=1).err
    assert "`cluster`" in cli("estimate --scheduler tcp://127.0.0.1:1", PLAIN, status=1).err
    assert not os.listdir()


def test_a_users_names_stay_text():
    def named(name):
        return type(name, (), {"__name__": name, "__call__": lambda self, X: np.eye(len(X))})()

    figure = stapcov.plot(stapcov.sweep(PLAIN, K=8, trials=1, estimator=[*map(named, ["_lead", "$x$", "雷达"])]))
    figure._repr_png_()  # A missing glyph would warn.
    shown = [text.get_text().strip("\N{ZERO WIDTH SPACE}") for text in figure.legends[0].texts]
    assert shown == ["_lead", r"\$x\$", "[U+96F7][U+8FBE]"]


def test_a_pd_sweep_says_its_conditions_and_shows_no_mirror_image():
    axes = stapcov.plot(stapcov.sweep(PLAIN, metric="pd", K=8, trials=1, target_snr=12), figure="azimuth").axes[0]
    assert "SNR 12 dB, Pfa 1e-06" in axes.get_title() and np.ptp(axes.lines[0].get_xdata()) == 180


def test_the_eigenvalues_of_an_estimate_mark_its_rank():
    axes = stapcov.plot(result := stapcov.estimate_cube(SAMPLE), figure="eigenvalues").axes[0]
    labels = axes.get_legend_handles_labels()[1]
    assert f"Clutter rank {result['rank'][0]}" in labels and "Clutter" not in labels


def test_targets_are_numbered_as_their_rows_with_their_azimuths_and_outcomes():
    cube = stapcov.inject(SAMPLE, mover=[(60, 0.4, -20, 30), (300, 0.3, 0, -20)])
    result = stapcov.targets(cube, false_alarms=0.01)
    axes = panels(figure := stapcov.plot(result))[2]
    assert [(text.get_text(), text.xy[1]) for text in axes.texts] == list(zip("123", result["azimuth"], strict=True))
    assert [text.get_text() for text in figure.legends[0].texts][:3] == ["Found (1)", "Missed (1)", "False (2)"]


def test_a_cube_and_an_estimate_are_drawn():
    cube = stapcov.simulate("demo")
    assert len(panels(stapcov.plot(cube))) == 4 and len(panels(stapcov.plot(stapcov.open_cube(PLAIN)))) == 1
    loud = stapcov.inject(stapcov.open_cube(PLAIN), mover=(30, 0.25, 0, 70))
    values = stapcov.plot(loud).axes[0].collections[0].get_array()
    assert np.unravel_index(values.argmax(), values.shape) == (12, 30)
    stored = stapcov.estimate_cube(cube)
    estimate = stapcov.estimate(np.asarray(cube)[..., stored["training_bins"][0]])
    assert len(panels(stapcov.plot(estimate))) == 4
    spectra = (stapcov.plot(each, figure="spectrum").axes[0].collections[0].get_array() for each in (estimate, stored))
    np.testing.assert_allclose(*spectra, atol=1e-6)


def test_panels_go_on_the_users_axes():
    grid, result = Figure().subplots(2, 2), stapcov.sweep(PLAIN, K=8, trials=1)
    assert stapcov.plot(result, figure="doppler", ax=grid[0, 0]) is grid[0, 0].figure
    stapcov.plot(stapcov.targets(SAMPLE), ax=grid[1])
    assert [axes.get_title()[:5] for axes in grid.flat] == ["p = 2", "", "After", "Numbe"] and grid[0, 0].get_legend()
    with pytest.raises(stapcov.StapcovError, match="ax= must be matplotlib Axes"):
        stapcov.plot(result, ax=3)
