# Noise power, bandsize and rank at every range bin, without the matrices (1 MB a bin at p = 256):
#   stapcov estimate cube.h5 --config configs/estimate_whole_cube.yaml
channels: 0:4
K: 161
range_bin: all
no_covariance: true
resume: true                  # a job that is killed and started again goes on where it was
