# Twenty interferers with random signatures: no band and no stationarity to exploit.
scene:
  model: synthetic
  channels: 4
  noise_power_db: 0
  pulses: 64
  synthetic: {spikes: 20, bandsize: full, weakest_db: 10, strongest_db: 40}
