# The paper's setting, for a cube from `stapcov simulate -o cube.h5`:
#   stapcov estimate cube.h5 --config configs/estimate_paper.yaml
# Keys are the command's options. Flags win over them.
channels: 0:4                 # p = 4 x 64 = 256
K: 161
guard: 2
estimator: banded-spiked:mu_scale=3,noise=median
