"""Simulated stand-ins for RFView's files, in the layouts that public scripts load."""

import numpy as np
import pytest
from helpers import noise
from matfiles import save_mat

import stapcov

VERSIONS = ["5", "7.3"]
WAVELENGTH = 299_792_458 / 10e9


def steering(doppler, azimuth, spacing=0.5):
    """For 4 channels x 16 pulses."""
    phases = np.add.outer(np.arange(4) * spacing * np.sin(np.radians(azimuth)), np.arange(16) * doppler)
    return np.exp(2j * np.pi * phases)


def sim(**antenna):
    """Subarrays of three elements, 45 mm apart, and a mover at 10 degrees that closes at 4 m/s."""
    echoes = np.zeros((4, 16, 150), complex)
    echoes[..., 70] = 10 * steering(2 * 4 / WAVELENGTH / 1100, 10, 0.045 / WAVELENGTH)
    antenna = {"rx_ant_dh": 0.015, "rx_ant_numelem_h": 12.0, "rx_ant_numchan_h": 4.0} | antenna
    fields = {"xc_clut": echoes, "nse": noise(0, 4, 16, 150), "TS": {"PRF": 1100.0, "NumPulse": 16.0}}
    return {"SIM": fields | {"ANTENNA": antenna}}


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("flags", ["", "--dataset SIM.nse+SIM.xc_clut"])
def test_sim_gives_the_prf_and_the_spacing(version, flags, cli):
    save_mat("a.mat", sim(), version)
    outcome = cli("targets a.mat --frequency 10GHz", flags)
    assert float(outcome.rows[0]["azimuth"]) == pytest.approx(10, abs=0.3)
    assert float(outcome.rows[0]["velocity_mps"]) == pytest.approx(4, abs=0.05)
    assert "Note" not in outcome.err and "Warning" not in outcome.err


def test_without_the_carrier_a_note_asks_for_it(cli):
    save_mat("a.mat", sim())
    for command in ("targets", "estimate"):
        assert "Note: a.mat: ANTENNA puts the channels 0.045 m apart. Give --frequency" in cli(command, "a.mat").err
    assert "Give --frequency" in cli("inspect a.mat").out
    for flags in ("--channel-spacing 1.5", "--positions 0,1.5,3,4.5"):
        assert "Note" not in cli("estimate a.mat", flags).err


def test_flags_and_variables_win_over_sim(tmp_path):
    def radar(variables, **flags):
        attrs = stapcov.estimate_cube(save_mat(tmp_path / "a.mat", sim() | variables), **flags).attrs
        return attrs["channel_spacing"], attrs["prf"]

    assert radar({"frequency": 5e9}) == pytest.approx((0.045 / WAVELENGTH / 2, 1100))
    assert radar({"frequency": 5e9}, frequency=1e10, prf=900) == pytest.approx((0.045 / WAVELENGTH, 900))
    assert radar({"channel_spacing": 0.7, "prf": 800.0}, frequency=1e10) == (0.7, 800)
    assert radar({}, frequency=1e10, channel_spacing=0.6) == (0.6, 1100)


def test_an_open_cube_takes_the_carrier_later(tmp_path):
    with stapcov.open_cube(save_mat(tmp_path / "a.mat", sim())) as cube:
        result = stapcov.sweep(cube, metric="residual", K=32, trials=1, frequency=1e10)
    assert result.attrs["channel_spacing"] == pytest.approx(0.045 / WAVELENGTH)


@pytest.mark.parametrize(
    ("antenna", "words"),
    [({"rx_ant_numchan_h": 0.0}, "no positive rx_ant_numchan_h"), ({"rx_ant_numchan_h": 2.0}, "several rows")],
)
def test_an_antenna_that_does_not_fit_is_told(antenna, words, cli):
    save_mat("a.mat", sim(**antenna))
    assert words in cli("estimate a.mat --frequency 10GHz").err
