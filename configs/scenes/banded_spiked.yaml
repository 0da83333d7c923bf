# The plain matrix of the paper's theory: 25 spikes up to 10 noise powers, within 4 subdiagonals.
scene:
  model: synthetic
  channels: 1
  pulses: 256
  noise_power_db: 0
  synthetic: {spikes: 25, bandsize: 4, weakest_db: 3, strongest_db: 10}
