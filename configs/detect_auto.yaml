# Search every range bin with a short training window:
#   stapcov detect sample_data/cube.h5 --config configs/detect_auto.yaml
estimator: auto
K: 32
azimuth: -18:18:6             # degrees; both ends are included
pfa: 1e-6                     # for each cell of range, Doppler and azimuth
