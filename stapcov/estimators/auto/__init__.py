"""The estimator `auto`: its folds, its families of models, the weighting of bins and the blend."""
