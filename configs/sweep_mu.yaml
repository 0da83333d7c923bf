# One estimator several times over: how much the penalty and the noise method matter.
#   stapcov sweep --config configs/sweep_mu.yaml
K: 64..256
trials: 20
estimator:
  - banded-spiked:mu_scale=1
  - banded-spiked:mu_scale=3
  - banded-spiked:mu_scale=9
  - banded-spiked:noise=refined
