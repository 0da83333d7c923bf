"""What a scene may say, and its defaults: Table I of Jain et al."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from stapcov.support.options import (
    DECIBELS,
    DISTANCE,
    HERTZ,
    NON_NEGATIVE,
    POSITIVE,
    REQUIRED,
    SECONDS,
    SWITCH,
    Kind,
    between,
    choice,
    entries,
    integer,
    option,
    section,
)
from stapcov.support.ranges import as_text

_ANGLE = between(-180, 180)
# Much more than this over the noise, and double precision no longer holds the noise floor.
_OVER_NOISE = between(-100, 90)
_STRENGTH = between(-100, 120)


@dataclass(frozen=True)
class SceneRadar:
    frequency: float = option(1e10, HERTZ, "Carrier, Hz")
    prf: float = option(1100.0, HERTZ, "Pulse repetition frequency, Hz")
    speed: float = option(100.0, NON_NEGATIVE, "Platform speed, m/s")
    crab: float = option(0.0, _ANGLE, "Degrees between the array's axis and the track")
    sample_rate: float = option(5e6, HERTZ, "Range bins a second, Hz")
    range_start: float = option(10_000.0, DISTANCE, "The range of bin 0, m")
    oversampling: float = option(1.0, between(1, 16), "Range bins in a resolution cell")


@dataclass(frozen=True)
class Pulse:
    shape: str = option("ideal", choice("ideal", "chirp", "sinc"), "One bin long, a raw chirp, or a tapered sinc")
    bandwidth: float | None = option(None, HERTZ, "Hz; else the sample rate")
    samples: int = option(40, integer(2), "The length of a chirp")
    edge_db: float = option(-22.0, between(-300, 0), "A sinc's taper at the edges of its band; -22 is Hamming's")


@dataclass(frozen=True)
class Antenna:
    elements_per_channel: int = option(3, integer(1, 100_000), "Elements in each subarray")
    element_spacing: float = option(0.5, POSITIVE, "Wavelengths")
    transmit_elements: int = option(48, integer(1, 100_000), "Elements that form the transmit beam")
    steer: float = option(0.0, _ANGLE, "Azimuth of the transmit beam and of the subarrays, degrees")
    backlobe_db: float = option(-30.0, between(-300, 0), "Two-way gain behind the array")
    gain_error_db: float = option(0.0, between(0, 20), "RMS gain error of a channel")
    phase_error: float = option(0.0, between(0, 180), "RMS phase error of a channel, degrees")


@dataclass(frozen=True)
class Clutter:
    power_db: float = option(10.0, _OVER_NOISE, "Power per channel and pulse, over the noise")
    motion: str = option("billingsley", choice("billingsley", "gaussian", "none"), "Internal motion")
    wind_speed: float = option(14.0, between(1, 300), "km/h, for billingsley")
    velocity_spread: float = option(0.1, NON_NEGATIVE, "RMS m/s, for gaussian")
    texture_shape: float | None = option(None, POSITIVE, "Shape of the gamma law of clutter power over range")


@dataclass(frozen=True)
class Jitter:
    timing: float = option(0.0, between(0, 0.5), "RMS error of a pulse's time, in pulse intervals")
    gain_db: float = option(0.0, between(0, 20), "RMS gain error of a pulse")
    phase: float = option(0.0, between(0, 180), "RMS phase error of a pulse, degrees")


@dataclass(frozen=True)
class Synthetic:
    spikes: int = option(25, integer(0), "Eigenvalues above the noise")
    bandsize: int | str = option(4, integer(0) | choice("full"), "The farthest nonzero subdiagonal")
    weakest_db: float = option(3.0, between(0.01, 90), "The smallest spike, over the noise")
    strongest_db: float = option(10.0, between(0.01, 90), "The largest spike, over the noise")


@dataclass(frozen=True)
class Terrain:
    altitude: float = option(1000.0, DISTANCE, "Of the platform over the ground, m")
    spread_db: float = option(8.0, between(0, 30), "Standard deviation of the ground's reflectivity")
    patch_bins: float = option(20.0, between(0.001, 5000), "The length in range over which the ground changes, in bins")
    patch_degrees: float = option(5.0, between(0.001, 720), "The same in azimuth")
    water: float = option(0.15, between(0, 0.95), "The share of the ground that lakes cover")
    water_db: float = option(-25.0, between(-100, 0), "The reflectivity of water, over that of land")
    scatterers: int = option(40, integer(0, 1_000_000), "Strong, still scatterers, each in one range bin")
    scatterer_db: float = option(15.0, between(-30, 40), "The most that one in the beam has over a bin's mean clutter")
    range_exponent: float = option(4.0, between(0, 8), "The clutter's power falls as this power of range")
    folds: int = option(1, integer(1, 100), "Ranges whose ground shares a bin, one pulse interval apart")


@dataclass(frozen=True)
class Mover:
    range_bin: float = option(REQUIRED, integer(0) | NON_NEGATIVE, "Its range bin; with a real pulse, any number")
    azimuth: float = option(REQUIRED, between(-90, 90), "Degrees from broadside, over the ground")
    speed: float = option(REQUIRED, NON_NEGATIVE, "m/s over the ground")
    bearing: float = option(REQUIRED, between(-360, 360), "Where it heads, measured as azimuth is")
    snr_db: float | None = option(None, _STRENGTH, "Power over the noise, summed over channels and pulses")
    sinr_db: float | None = option(None, _STRENGTH, "In place of snr_db: its SINR under the ideal detector")


@dataclass(frozen=True)
class RandomMovers:
    count: int = option(0, integer(0), "How many")
    within: float = option(6.0, between(0, 90), "Degrees to each side of the transmit beam")
    least_snr_db: float = option(17.0, _STRENGTH, "As a mover's snr_db")
    most_snr_db: float = option(35.0, _STRENGTH, "As a mover's snr_db")
    least_doppler: float = option(0.15, between(0, 0.5), "The least that their own motion adds, in cycles a pulse")
    least_sinr_db: float | None = option(None, _STRENGTH, "As a mover's sinr_db, in place of the SNR")
    most_sinr_db: float | None = option(None, _STRENGTH, "As a mover's sinr_db, in place of the SNR")
    least_loss_db: float | None = option(None, between(0, 100), "What clutter costs them, in place of least_doppler")
    most_loss_db: float | None = option(None, between(0, 100), "What clutter costs them, in place of least_doppler")


@dataclass(frozen=True)
class Road(RandomMovers):
    """Movers that share one Doppler and azimuth, drawn as for one random mover."""

    step: int = option(3, integer(1), "Range bins from one to the next")
    first_bin: int | None = option(None, integer(0), "That of the nearest; else drawn")
    doppler: float | None = option(None, between(-0.5, 0.5), "Cycles a pulse; else drawn")
    azimuth: float | None = option(None, between(-90, 90), "Degrees from broadside, as the array sees it; else drawn")
    doppler_spread: float = option(0.003, between(0, 0.5), "The most that one differs from the road's Doppler")
    azimuth_spread: float = option(0.3, between(0, 90), "The most that one differs from its azimuth")


@dataclass(frozen=True)
class Jammer:
    azimuth: float = option(REQUIRED, _ANGLE, "Degrees from broadside")
    power_db: float = option(REQUIRED, _OVER_NOISE, "Power per channel and pulse, over the noise")


@dataclass(frozen=True)
class Discrete(Jammer):
    doppler: float = option(REQUIRED, between(-0.5, 0.5), "Cycles a pulse")


@dataclass(frozen=True)
class Target(Discrete):
    range_bin: str = option(REQUIRED, Kind("range bins", as_text), "An index, list or slice")


def _rates(given: Any) -> tuple[float, ...]:
    several = given if isinstance(given, list | tuple) else str(given).split(",")
    return tuple(HERTZ.convert(rate) for rate in several)


@dataclass(frozen=True)
class Flight:
    cpis: int = option(1, integer(1), "How many; 2 or more make a flight")
    revisit: float = option(1.0, SECONDS, "From one CPI to the next, s")
    prfs: tuple[float, ...] = option((), Kind("a list of rates in Hz", _rates), "Taken in turn, in place of radar.prf")
    course: float = option(0.0, between(-360, 360), "Of the platform, which looks right: degrees clockwise from north")
    spotlight: bool = option(True, SWITCH, "Whether the beam stays on the middle of the scene, or keeps its azimuth")
    least_speed: float = option(5.0, NON_NEGATIVE, "Of a random mover, m/s")
    most_speed: float = option(30.0, NON_NEGATIVE, "Of a random mover, m/s")
    turn_rate: float = option(0.0, between(0, 90), "The most that a mover turns, degrees a second")
    fading: bool = option(False, SWITCH, "Whether each echo's power is drawn anew in each CPI (Swerling 1)")
    scatterers_within: float = option(90.0, between(0, 90), "Degrees to each side of the beam that they stand in")


@dataclass(frozen=True)
class Scene:
    model: str = option(
        "airborne", choice("airborne", "terrain", "synthetic"), "Clutter patches, uneven ground, or a plain matrix"
    )
    channels: int = option(16, integer(1), "Receive channels")
    pulses: int = option(64, integer(1), "Pulses")
    range_bins: int = option(5670, integer(1), "Range bins")
    noise_power_db: float = option(-136.48, DECIBELS, "Noise power per channel and pulse")
    structure_seed: int = option(0, integer(0), "Draws array errors, jitter, terrain and synthetic eigenvectors")
    radar: SceneRadar = section(SceneRadar)
    pulse: Pulse = section(Pulse)
    array: Antenna = section(Antenna)
    clutter: Clutter = section(Clutter)
    jitter: Jitter = section(Jitter)
    terrain: Terrain = section(Terrain)
    synthetic: Synthetic = section(Synthetic)
    flight: Flight = section(Flight)
    jammers: tuple[Jammer, ...] = entries(Jammer)
    discretes: tuple[Discrete, ...] = entries(Discrete)
    targets: tuple[Target, ...] = entries(Target)
    movers: tuple[Mover, ...] = entries(Mover)
    random_movers: RandomMovers = section(RandomMovers)
    roads: tuple[Road, ...] = entries(Road)

    @property
    def channel_spacing(self) -> float:
        return 0.5 if self.model == "synthetic" else self.array.elements_per_channel * self.array.element_spacing

    @property
    def is_gaussian(self) -> bool:
        """Whether its covariance says all about its range bins."""
        movers = self.targets or self.movers or self.random_movers.count or self.roads
        correlated = self.radar.oversampling > 1 or self.pulse.shape != "ideal"
        return not (movers or correlated or self.clutter.texture_shape or self.model == "terrain")

    @property
    def noise_power(self) -> float:
        return 10 ** (self.noise_power_db / 10)

    @property
    def stated(self) -> dict[str, float]:
        """What a cube of it says of its radar, by the names of the radar flags."""
        if self.model == "synthetic":
            return {}
        rates = {name: getattr(self.radar, name) for name in ("frequency", "prf", "sample_rate", "range_start")}
        return rates | {"look": self.array.steer}

    def as_config(self) -> dict[str, Any]:
        """The ``scene:`` section that gives this scene, in lists and dicts alone."""
        return json.loads(json.dumps(asdict(self)))
