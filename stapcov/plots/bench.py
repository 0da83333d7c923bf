"""Panels of the bench: Pd against SNR, speed and false rows; and a score's outcomes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from stapcov.plots.panels import AZIMUTH, DOPPLER, OUTCOME_STYLES, RANGE, Panel, View, line_style, plain_text
from stapcov.results.formats.pd import doubts
from stapcov.results.result import Result
from stapcov.support.linalg import Array


def _cell(view: View) -> tuple[int, int, int]:
    """The Doppler and azimuth to show, by default those of the best Pd; and the SNR that tells the methods apart."""
    result, pd = view.result, np.nan_to_num(view.result["pd"])
    best = np.unravel_index(pd.sum(axis=(0, 3)).argmax(), pd.shape[1:3])
    doppler, azimuth = (
        int(default if wanted is None else np.abs(result[name] - wanted).argmin())
        for name, wanted, default in zip(("doppler", "azimuth"), (view.doppler, view.azimuth), best, strict=True)
    )
    return doppler, azimuth, int(np.abs(pd[:, doppler, azimuth].max(axis=0) - 0.7).argmin())


def _by_method(result: Result) -> Iterable[tuple[str, Array]]:
    """Each method's curves, by rising false alarms."""
    return ((name, np.flatnonzero(result["method"] == name)) for name in dict.fromkeys(result["method"].tolist()))


def _usual(result: Result, curves: Array) -> int:
    """Choose the rate that is nearest to one false alarm a cube."""
    return int(curves[np.nan_to_num(np.abs(np.log(result["false_alarms"][curves]))).argmin()])


def _lines(axes: Any, result: Result, x: Array, cell: tuple[Any, ...], conditions: str) -> None:
    for index, (name, curves) in enumerate(_by_method(result)):
        curve, style = _usual(result, curves), line_style(index, len(x))
        pd, low, high = (result[each][curve][cell] for each in ("pd", "pd_low", "pd_high"))
        axes.plot(x, pd, label=f"{plain_text(name)} ({result['false_rows'][curve]:.3g} false rows a cube)", **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
    _finish(axes, result, conditions)


def _finish(axes: Any, result: Result, conditions: str) -> None:
    title = f"{conditions}\n{result.attrs['trials']} trials a point, 95% intervals"
    if doubts(result):
        title += "; in doubt"
    axes.set(title=title, ylabel="Probability of detection", ylim=(-0.02, 1.02))


def _against_snr(axes: Any, view: View) -> None:
    result, (doppler, azimuth, _) = view.result, _cell(view)
    conditions = f"Doppler {result['doppler'][doppler]:g}, azimuth {result['azimuth'][azimuth]:g}°"
    _lines(axes, result, result["snr_db"], (doppler, azimuth), conditions)
    axes.set(xlabel="SNR, over channels and pulses (dB)")


def _against_speed(axes: Any, view: View) -> None:
    result, (_, azimuth, _) = view.result, _cell(view)
    speeds = view.geometry.units.velocity(result["doppler"])
    known = np.isfinite(speeds).all()
    conditions = f"SNR {result['snr_db'][-1]:g} dB, azimuth {result['azimuth'][azimuth]:g}°"
    _lines(axes, result, speeds if known else result["doppler"], (slice(None), azimuth, -1), conditions)
    axes.set(xlabel="Closing velocity (m/s)" if known else DOPPLER)


def _against_false_rows(axes: Any, view: View) -> None:
    result, cell = view.result, _cell(view)
    for index, (name, curves) in enumerate(_by_method(result)):
        pd, low, high = (result[each][curves, *cell] for each in ("pd", "pd_low", "pd_high"))
        style = line_style(index, len(curves)) | {"markevery": 1, "label": plain_text(name), "capsize": 2}
        axes.errorbar(result["false_rows"][curves], pd, np.abs([pd - low, high - pd]), **style)
    values = (result[name][at] for name, at in zip(("doppler", "azimuth", "snr_db"), cell, strict=True))
    _finish(axes, result, "Doppler {:g}, azimuth {:g}°, SNR {:g} dB".format(*values))
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.3)
    axes.set(xlabel="False rows a cube", xlim=(0, max(1, 2 * np.nanmax(result["false_rows"]))))
    axes.xaxis.set_major_formatter("{x:g}")


def pd_panels(result: Result) -> tuple[dict[str, Panel], list[str]]:
    """All, and the names of those that have more than one point a method."""
    panels: dict[str, Panel] = {"snr": _against_snr, "speed": _against_speed, "false-rows": _against_false_rows}
    points = len(result["snr_db"]), len(result["doppler"]), max(len(curves) for _, curves in _by_method(result))
    return panels, [name for name, count in zip(panels, points, strict=True) if count > 1] or ["false-rows"]


def _outcomes(name: str, label: str) -> Panel:
    def draw(axes: Any, view: View) -> None:
        for outcome, style in OUTCOME_STYLES.items():
            which = view.result["outcome"] == outcome
            prefix = "true_" if outcome == "missed" else ""
            x, y = (view.result[prefix + each][which] for each in ("range_bin", name))
            axes.scatter(x, y, label=f"{outcome.title()} ({which.sum()})", **style)
        axes.set(xlabel=RANGE, ylabel=label)

    return draw


SCORE_PANELS = {"doppler": _outcomes("doppler", DOPPLER), "azimuth": _outcomes("azimuth", AZIMUTH)}
