"""Small simulated cubes, each with one defect that radar users report.

A case takes a `Ground` and returns its cube. It may change the ground's `movers`.
"""

import numpy as np
from helpers import noise

# Range bin, Doppler, azimuth, SNR in dB.
MOVERS = [
    (40, 0.30, 5.0, 22),
    (95, -0.27, -8.0, 25),
    (150, 0.38, 12.0, 20),
    (215, -0.35, 0.0, 30),
    (275, 0.22, -15.0, 22),
]
STRONG = [*MOVERS[:3], (215, -0.35, 10.0, 55), (275, 0.22, -15.0, 50)]
CASES = {}


class Ground:
    """A ridge over noise of power 1, for channels half a wavelength apart."""

    def __init__(self, seed, channels=8, pulses=16, bins=320):
        self.seed, self.rng, self.shape, self.movers = (
            seed,
            np.random.default_rng([seed, 9]),
            (channels, pulses, bins),
            MOVERS,
        )
        self.times = np.arange(pulses)

    def steer(self, doppler, azimuth):
        phases = np.add.outer(np.arange(self.shape[0]) * np.sin(np.radians(azimuth)) / 2, doppler * self.times)
        return np.exp(2j * np.pi * phases)

    def echo(self, doppler, azimuth, snr_db):
        size = np.sqrt(10 ** (snr_db / 10) / (self.shape[0] * self.shape[1]))
        return size * np.exp(2j * np.pi * self.rng.random()) * self.steer(doppler, azimuth)

    def signal(self, movers=None, power=1000, slope=0.5):
        self.movers, angles = movers or self.movers, np.linspace(-89, 89, 181)
        gains = np.cos(np.radians(angles))
        patches = np.stack([self.steer(slope * np.sin(np.radians(each)), each) for each in angles], axis=-1)
        cube = patches * gains * np.sqrt(power / np.sum(gains**2)) @ noise([self.seed, 1], 181, self.shape[2])
        for where, *mover in self.movers:
            cube[..., where] += self.echo(*mover)
        return cube

    def noise(self):
        return noise([self.seed, 2], *self.shape)

    def cube(self, *args, **options):
        return self.signal(*args, **options) + self.noise()

    def spoilt(self, where, value):
        cube = self.cube()
        cube[where] = value(cube) if callable(value) else value
        return cube


def case(kind="", flags=None, reach=1):
    """`kind` is that of the finding. With `flags`, the list need be right only with those."""

    def register(function):
        CASES[function.__name__] = function, kind, flags or {}, reach
        return function

    return register


def simple(kind, **functions):
    for name, function in functions.items():
        CASES[name] = function, kind, {}, 1


def quantised(cube, step):
    return np.round(cube.real / step) + 1j * np.round(cube.imag / step)


def blanked(ground, cube=None, step=10):
    cube = ground.cube() if cube is None else cube
    for pulse in range(ground.shape[1]):
        cube[:, pulse, 20 + step * pulse : 20 + step * (pulse + 1)] = 0
    return cube


simple(
    "missing",
    blanking=blanked,
    blanking_in_every_bin=lambda g: blanked(g, g.cube(STRONG), 19),
    blanking_of_integers=lambda g: blanked(g, quantised(g.cube(), 1)),
    lost_packet=lambda g: g.spoilt(np.s_[3, 5, 30:160], np.nan),
    lost_packet_of_zeros=lambda g: g.spoilt(np.s_[:, 9, 80:280], 0),
    channel_drops_out=lambda g: g.spoilt(np.s_[2, :, 80:160], 0),
    scattered_nan=lambda g: g.spoilt(g.rng.random(g.shape) < 0.02, np.nan),
    one_inf=lambda g: g.spoilt(np.s_[0, 0, 215], np.inf),
)
simple("dead", pulse_of_zeros=lambda g: g.spoilt(np.s_[:, 6], 0), pulse_of_nan=lambda g: g.spoilt(np.s_[:, 11], np.nan))
simple(
    "dimension",
    mean_removed_still=lambda g: (cube := g.cube(slope=0)) - cube.mean(axis=1, keepdims=True),
    mean_removed=lambda g: (cube := g.cube(STRONG)) - cube.mean(axis=1, keepdims=True),
    canceller=lambda g: np.diff(g.cube(), axis=1),
    canceller_still=lambda g: np.diff(g.cube(slope=0.01), axis=1),
    canceller_of_three=lambda g: np.diff(g.cube(slope=0.1), 2, axis=1),
    circular_canceller=lambda g: (cube := g.cube(slope=0.1)) - np.roll(cube, 1, axis=1),
    canceller_with_first_pulse=lambda g: np.diff(g.cube(slope=0.1), axis=1, prepend=0),
)
simple(
    "noise",
    no_noise=lambda g: g.signal(),
    no_noise_still=lambda g: g.signal(slope=0),
    echoes_alone=lambda g: g.signal(power=0),
)
simple(
    "channel",
    copied_channel=lambda g: g.spoilt(3, lambda cube: cube[2]),
    copy_of_a_later_channel=lambda g: g.spoilt(1, lambda cube: cube[-1]),
    loud_channel=lambda g: g.spoilt(2, lambda cube: 1000 * cube[2]),
    faint_channel=lambda g: g.spoilt(0, lambda cube: cube[0] / 1000),
)
simple(
    "pulse",
    repeated_pulse=lambda g: g.spoilt(np.s_[:, 7], lambda cube: cube[:, 6]),
    hit_pulse=lambda g: g.spoilt(
        np.s_[:, 5], lambda cube: cube[:, 5] + 100 * g.steer(0, 20)[:, :1] * noise(3, g.shape[2])
    ),
    faintly_hit_first_pulse=lambda g: g.spoilt(np.s_[:, 0], lambda cube: cube[:, 0] + 10 * noise(3, *g.shape[::2])),
)
simple(
    "level",
    faint_bin=lambda g: g.spoilt(np.s_[..., 0], lambda cube: cube[..., 0] * 1e-28),
    faint_mover=lambda g: g.spoilt(np.s_[..., 95], lambda cube: cube[..., 95] * 1e-10),
    sloping_floor=lambda g: g.cube() * (1 + np.arange(g.shape[2]) / 35.5) ** -2,
    gain_step=lambda g: g.cube() * np.where(np.arange(g.shape[2]) < 170, 30, 1),
)
simple(
    "carrier",
    carrier=lambda g: g.cube(power=0) + 10 * g.steer(-0.2, 30)[..., None] * np.exp(0.82j * np.arange(g.shape[2])),
    carrier_on_a_mover=lambda g: g.cube() + 300 * g.steer(0.3, 5)[..., None] * np.exp(-2j * np.arange(g.shape[2])),
    dc_offsets=lambda g: g.cube() + 30 * noise(3, g.shape[0], 1, 1),
    dc_of_each_pulse=lambda g: g.cube() + 30 * noise(3, *g.shape[:2], 1),
)
simple(
    "spikes",
    spikes=lambda g: g.cube() + 1000 * noise(3, *g.shape) * (g.rng.random(g.shape) < 0.002),
    spikes_on_the_movers=lambda g: g.spoilt(np.s_[:, [0, 4, 15], [40, 95, 150]], 300 * noise(3, g.shape[0], 3)),
    burst=lambda g: g.spoilt(
        np.s_[:, 9, 80:100],
        lambda cube: cube[:, 9, 80:100] + 50 * g.steer(0, -30)[:, :1] * np.exp(0.02j * np.arange(20) ** 2),
    ),
)


def limited(cube, rail):
    return cube.real.clip(-rail, rail) + 1j * cube.imag.clip(-rail, rail)


simple(
    "clipped",
    clipped_ground=lambda g: limited(g.cube(), 50),
    clipped_integers=lambda g: limited(quantised(g.cube(), 0.5), 127),
    clipped_mover=lambda g: limited(g.cube([*MOVERS[:3], (215, -0.35, 10, 70), MOVERS[4]]), 120),
)


@case("timing")
def lost_pulse(g):
    g.times = g.times + (g.times >= 8)
    return g.cube()


@case("timing")
def three_lost_pulses(g):
    g.times = g.times + 2 * (g.times >= 4) + (g.times >= 12)
    return g.cube(slope=0.25)


@case("timing")
def pulse_recorded_twice(g):
    return g.cube()[:, np.r_[:10, 9 : g.shape[1] - 1]]


@case("calibration", dict(calibrate=True))
def wrong_signs(g):
    return g.cube() * g.rng.permutation(np.r_[np.resize([1, -1], g.shape[0] - 2), 1, 1])[:, None, None]


@case("calibration", dict(calibrate=True))
def wrong_phases(g):
    phases = g.rng.permutation(np.linspace(-80, 80, g.shape[0]))
    return g.cube(STRONG) * (np.exp(1j * np.radians(phases)) * g.rng.uniform(0.7, 1.4, g.shape[0]))[:, None, None]


def unbalanced(cube, gain_db, degrees):
    skew = np.radians(degrees)
    return cube.real + 1j * 10 ** (gain_db / 20) * (cube.imag * np.cos(skew) + cube.real * np.sin(skew))


simple("iq", bad_imbalance=lambda g: unbalanced(g.cube(STRONG), 2, 15))
simple("phase", phase_noise=lambda g: g.cube(STRONG) * np.exp(0.1j * g.rng.standard_normal((g.shape[1], 1))))
simple(
    "",
    slight_imbalance=lambda g: unbalanced(g.cube(STRONG), 0.5, 3),
    imbalance_of_each_channel=lambda g: unbalanced(
        g.cube(STRONG), *g.rng.normal(0, (0.5, 3), (g.shape[0], 1, 1, 2)).transpose(3, 0, 1, 2)
    ),
    phase_noise_without_ground=lambda g: (
        g.cube(STRONG, power=0) * np.exp(0.1j * g.rng.standard_normal((g.shape[1], 1)))
    ),
    phase_noise_of_each_bin=lambda g: (
        g.signal(STRONG, power=10) * np.exp(0.05j * g.rng.standard_normal(g.shape[1:])) + g.noise()
    ),
)


@case()
def code_sidelobes(g):
    code = np.array([1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1]) / np.sqrt(13)
    sent = np.apply_along_axis(np.convolve, 2, g.signal([*MOVERS[:3], (215, -0.35, 0, 50), MOVERS[4]]), code, "same")
    return np.apply_along_axis(np.correlate, 2, sent + g.noise(), code, "same")


def with_object(g, shares, snr_db):
    """`shares` (pulses, bins) of an echo that takes the place of the fourth mover."""
    cube = g.cube([*MOVERS[:3], MOVERS[4]])
    g.movers = MOVERS
    return cube + g.echo(-0.35, 0, snr_db)[..., None] * shares


@case(reach=4)
def long_vehicle(g):
    return with_object(
        g, np.exp(2j * np.pi * g.rng.random(g.shape[2])) * (np.abs(np.arange(g.shape[2]) - 214.5) < 4), 25
    )


@case(reach=5)
def uneven_vehicle(g):
    return with_object(
        g, 10 ** (g.rng.uniform(-3, 3, g.shape[2]) / 20) * (np.abs(np.arange(g.shape[2]) - 214.5) < 4), 30
    )


def walk(g, bins):
    return np.arange(g.shape[2]) - 215 - np.linspace(-bins / 2, bins / 2, g.shape[1])[:, None]


CASES["walker"] = lambda g: with_object(g, np.sinc(walk(g, 3)), 35), "", {}, 2
CASES["strong_walker"] = lambda g: with_object(g, np.sinc(walk(g, 2)), 50), "", {}, 2
CASES["stepping_walker"] = lambda g: with_object(g, np.abs(walk(g, 3.9) - 0.5) < 0.5, 35), "", {}, 3


@case()
def bare_reflectors(g):
    cube = g.cube(power=0)
    for where in g.rng.choice(g.shape[2], 12, replace=False):
        cube[..., where] += g.echo(0, g.rng.uniform(-50, 50), g.rng.uniform(20, 65))
    return cube


@case()
def many_reflectors(g):
    cube = g.cube(power=0)
    for where in g.rng.choice(g.shape[2], 90):
        cube[..., where] += g.echo(0, g.rng.uniform(-60, 60), g.rng.uniform(15, 55))
    return cube


CLEAN = dict(
    ridge=lambda g: g.cube(),
    strong_movers=lambda g: g.cube(STRONG),
    still_radar=lambda g: g.cube(slope=0),
    no_ground=lambda g: g.cube(power=0),
    loud_ground=lambda g: g.cube(power=1e6),
    integers=lambda g: quantised(g.cube(), 1),
    few_bits=lambda g: quantised(g.cube(power=3), 1.5),
    three_bits=lambda g: limited(quantised(g.cube(power=10), 2), 4),
    mostly_zeros=lambda g: quantised(g.cube(power=0), 2.2),
    convoy=lambda g: g.cube([(100 + 5 * index, 0.3, 0, 25) for index in range(20)]),
)
