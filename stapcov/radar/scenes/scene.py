"""What a scene may say, and its defaults: Table I of Jain et al."""

from collections.abc import Mapping
from typing import Any

from stapcov.support.errors import UsageError, unknown
from stapcov.support.options import DECIBELS, NON_NEGATIVE, POSITIVE, Kind, Option, between, choice, integer

Scene = dict[str, Any]

_REQUIRED = object()
_ANGLE = between(-180, 180)
# Much more than this over the noise, and double precision no longer holds the noise floor.
_OVER_NOISE = between(-100, 90)
_POINT = {
    "azimuth": Option(_ANGLE, _REQUIRED, "Degrees from broadside"),
    "doppler": Option(between(-0.5, 0.5), _REQUIRED, "Cycles a pulse"),
    "power_db": Option(_OVER_NOISE, _REQUIRED, "Power per channel and pulse, over the noise"),
}

# An Option is a value, a dict is a section, and a list holds the form of its entries.
SCHEMA: dict[str, Any] = {
    "model": Option(choice("airborne", "synthetic"), "airborne", "Clutter patches, or a plain matrix"),
    "channels": Option(integer(1), 16, "Receive channels"),
    "pulses": Option(integer(1), 64, "Pulses"),
    "range_bins": Option(integer(1), 5670, "Range bins"),
    "noise_power_db": Option(DECIBELS, -136.48, "Noise power per channel and pulse"),
    "structure_seed": Option(integer(0), 0, "Draws array errors, jitter and synthetic eigenvectors"),
    "radar": {
        "frequency": Option(POSITIVE, 1e10, "Carrier, Hz"),
        "prf": Option(POSITIVE, 1100.0, "Pulse repetition frequency, Hz"),
        "speed": Option(NON_NEGATIVE, 100.0, "Platform speed, m/s"),
        "crab": Option(_ANGLE, 0.0, "Degrees between the array's axis and the track"),
    },
    "array": {
        "elements_per_channel": Option(integer(1), 3, "Elements in each subarray"),
        "element_spacing": Option(POSITIVE, 0.5, "Wavelengths"),
        "transmit_elements": Option(integer(1), 48, "Elements that form the transmit beam"),
        "steer": Option(_ANGLE, 0.0, "Azimuth of the transmit beam and of the subarrays, degrees"),
        "backlobe_db": Option(between(-300, 0), -30.0, "Gain behind the array"),
        "gain_error_db": Option(between(0, 20), 0.0, "RMS gain error of a channel"),
        "phase_error": Option(between(0, 180), 0.0, "RMS phase error of a channel, degrees"),
    },
    "clutter": {
        "power_db": Option(_OVER_NOISE, 10.0, "Power per channel and pulse, over the noise"),
        "motion": Option(choice("billingsley", "gaussian", "none"), "billingsley", "Internal motion"),
        "wind_speed": Option(between(1, 300), 14.0, "km/h, for billingsley"),
        "velocity_spread": Option(NON_NEGATIVE, 0.1, "RMS m/s, for gaussian"),
        "texture_shape": Option(POSITIVE, None, "Shape of the gamma law of clutter power over range"),
    },
    "jitter": {
        "timing": Option(between(0, 0.5), 0.0, "RMS error of a pulse's time, in pulse intervals"),
        "gain_db": Option(between(0, 20), 0.0, "RMS gain error of a pulse"),
        "phase": Option(between(0, 180), 0.0, "RMS phase error of a pulse, degrees"),
    },
    "synthetic": {
        "spikes": Option(integer(0), 25, "Eigenvalues above the noise"),
        "bandsize": Option(integer(0) | choice("full"), 4, "The farthest nonzero subdiagonal"),
        "weakest_db": Option(between(0.01, 90), 3.0, "The smallest spike, over the noise"),
        "strongest_db": Option(between(0.01, 90), 10.0, "The largest spike, over the noise"),
    },
    "jammers": [{key: _POINT[key] for key in ("azimuth", "power_db")}],
    "discretes": [_POINT],
    "targets": [{"range_bin": Option(Kind("range bins", str), _REQUIRED, "An index, list or slice"), **_POINT}],
}


def resolve_scene(given: Mapping[str, Any] | None = None) -> Scene:
    """Check a scene, convert its values and fill in the defaults."""
    return _resolve(SCHEMA, given, "scene")


def _resolve(form: Any, given: Any, path: str) -> Any:
    if isinstance(form, Option):
        if given is None and form.default is _REQUIRED:
            raise UsageError(f"{path} is missing. Add it: {form.help[0].lower()}{form.help[1:]}.")
        if isinstance(given, list):
            given = ",".join(map(str, given))
        return form.default if given is None else form.kind.parse(given, path)
    if given is None:
        given = type(form)()
    if isinstance(form, list):
        if not isinstance(given, list):
            raise UsageError(f"{path} must be a list. Start each entry with '- '.")
        return [_resolve(form[0], entry, f"{path}[{index}]") for index, entry in enumerate(given)]
    if not isinstance(given, Mapping):
        raise UsageError(f"{path} must hold 'key: value' pairs, with keys among {', '.join(form)}.")
    for key in given:
        if key not in form:
            raise UsageError(unknown(f"{path} key", key, form))
    return {key: _resolve(inner, given.get(key), f"{path}.{key}") for key, inner in form.items()}


def channel_spacing(scene: Scene) -> float:
    if scene["model"] == "synthetic":
        return 0.5
    return scene["array"]["elements_per_channel"] * scene["array"]["element_spacing"]


def noise_power(scene: Scene) -> float:
    return 10 ** (scene["noise_power_db"] / 10)
