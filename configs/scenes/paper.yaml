# The default scene, with every key at its default: Table I of Jain et al. as a clutter-patch model.
#   stapcov simulate --config configs/scenes/paper.yaml -o cube.h5
# A scene of your own needs only the keys that differ from these.
scene:
  model: airborne             # or terrain: uneven ground; or synthetic: a plain banded-plus-spiked matrix
  channels: 16
  pulses: 64
  range_bins: 5670
  noise_power_db: -136.48     # per channel and pulse; every power_db below is over this
  structure_seed: 0           # draws array errors, jitter, terrain and synthetic eigenvectors
  radar:
    frequency: 10e9           # Hz
    prf: 1100                 # Hz
    speed: 100                # m/s
    crab: 0                   # degrees between the array's axis and the track
    sample_rate: 5e6          # range bins a second: 30 m each
    range_start: 10000        # m
    oversampling: 1           # range bins in a resolution cell
  pulse:
    shape: ideal              # one bin long; or chirp: raw returns, to be compressed; or sinc: compressed, with a taper
    bandwidth: null           # Hz, for a chirp or a sinc; else the sample rate
    samples: 40               # the length of a chirp
    edge_db: -22              # a sinc's taper at the edges of its band: -22 is Hamming's, and 0 none
  array:
    elements_per_channel: 3   # 48 elements in 16 subarrays, so channels are 1.5 wavelengths apart
    element_spacing: 0.5      # wavelengths
    transmit_elements: 48
    steer: 0                  # azimuth of the transmit beam and the subarrays, degrees
    backlobe_db: -30          # applied once, to the two-way power
    gain_error_db: 0          # RMS, one draw a channel
    phase_error: 0            # RMS degrees, one draw a channel
  clutter:
    power_db: 10              # the table gives none; this reproduces the paper's ranking
    motion: billingsley       # or gaussian, or none
    wind_speed: 14            # km/h, for billingsley
    velocity_spread: 0.1      # RMS m/s, for gaussian
    texture_shape: null       # gamma shape of clutter power over range; 0.5 is heavy-tailed
  jitter:                     # RMS errors, one draw a pulse
    timing: 0                 # pulse intervals
    gain_db: 0
    phase: 0                  # degrees
  terrain:                    # read when the model is terrain
    altitude: 1000            # m
    spread_db: 8              # standard deviation of the ground's reflectivity
    patch_bins: 20            # the ground changes over this many range bins
    patch_degrees: 5          # and over this much azimuth
    water: 0.15               # the share that lakes cover
    water_db: -25             # their reflectivity, over that of land
    scatterers: 40            # strong and still, each in one range bin
    scatterer_db: 15          # at most, in the beam, over a bin's mean clutter; the least is 15 dB lower
    range_exponent: 4         # clutter power falls as this power of range
    folds: 1                  # ranges whose ground shares a bin, one pulse interval apart
  synthetic:                  # read when the model is synthetic
    spikes: 25
    bandsize: 4               # or full, for dense eigenvectors
    weakest_db: 3             # eigenvalues over the noise, evenly spaced in dB
    strongest_db: 10
  flight:                     # read when cpis, or --cpis, is 2 or more
    cpis: 1
    revisit: 1                # seconds from one CPI to the next
    prfs: []                  # taken in turn, in place of radar.prf: [1100, 1270, 1460]
    course: 0                 # of the platform, which looks right; degrees clockwise from north
    spotlight: true           # the beam stays on the middle of the scene; or false: it keeps its azimuth
    least_speed: 5            # m/s, of a random mover
    most_speed: 30
    turn_rate: 0              # degrees a second, at most
    fading: false             # or true: each echo's power is drawn anew in each CPI (Swerling 1)
    scatterers_within: 90     # degrees to each side of the beam
  jammers: []                 # - {azimuth: 25, power_db: 30}
  discretes: []               # - {azimuth: 10, doppler: 0.1, power_db: 20}: in every range bin
  targets: []                 # - {range_bin: 2835, azimuth: 0, doppler: 0.3, power_db: -5}
  movers: []                  # - {range_bin: 900, azimuth: 1, speed: 4, bearing: 180, snr_db: 20}: 180 comes straight at us
  random_movers:              # drawn from --seed
    count: 0
    within: 6                 # degrees to each side of the transmit beam
    least_snr_db: 17          # over the noise, summed over channels and pulses
    most_snr_db: 35
    least_doppler: 0.15       # their own motion adds at least this, in cycles a pulse
    least_sinr_db: null       # in place of the SNR: their SINR under the ideal detector
    most_sinr_db: null
    least_loss_db: null       # in place of least_doppler: what clutter costs the ideal detector, over its least
    most_loss_db: null
  roads: []                   # - {count: 60, step: 3}: the keys of random_movers, and see docs/scenes.md
