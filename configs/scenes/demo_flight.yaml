# The paper's radar, with half its channels and pulses, flies past eight vehicles. For the tutorial on tracks.
scene:
  model: terrain
  channels: 8
  pulses: 32
  range_bins: 160
  noise_power_db: 0
  radar: {crab: 4, sample_rate: 6MHz, range_start: 15km}
  array: {transmit_elements: 24, gain_error_db: 0.3, phase_error: 2}
  clutter: {power_db: 20}
  terrain: {spread_db: 5, patch_bins: 12, scatterers: 10}
  random_movers: {count: 8, within: 2, least_snr_db: 18, most_snr_db: 26}
  flight: {cpis: 16, revisit: 1.5, prfs: [1100, 1270, 1460], least_speed: 10, turn_rate: 2, scatterers_within: 6}
