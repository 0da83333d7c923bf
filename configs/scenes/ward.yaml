# Ward's side-looking example (Space-Time Adaptive Processing for Airborne Radar, 1994), with its two jammers.
#   stapcov sweep --config configs/scenes/ward.yaml --metric loss --K 4,32 --trials 10 -e optimum -e auto -e efa
scene:
  channels: 18
  pulses: 18
  range_bins: 800
  noise_power_db: 0
  radar: {frequency: 450e6, prf: 300, speed: 50}
  array: {elements_per_channel: 1, transmit_elements: 18}
  clutter: {power_db: 47, motion: none}
  jammers:
    - {azimuth: -40, power_db: 38}
    - {azimuth: 25, power_db: 38}
