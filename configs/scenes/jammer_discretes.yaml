# A ridge, a barrage jammer and five point scatterers off the ridge.
scene:
  channels: 4
  noise_power_db: 0
  radar: {frequency: 450e6, prf: 300, speed: 50}
  array: {elements_per_channel: 1, transmit_elements: 4}
  clutter: {power_db: 20, motion: gaussian, velocity_spread: 0.2}
  jammers:
    - {azimuth: 25, power_db: 30}
  discretes:
    - {azimuth: -12, doppler: -0.46, power_db: 20}
    - {azimuth: 18, doppler: -0.27, power_db: 20}
    - {azimuth: 6, doppler: -0.21, power_db: 20}
    - {azimuth: -70, doppler: -0.12, power_db: 20}
    - {azimuth: 40, doppler: 0.31, power_db: 20}
