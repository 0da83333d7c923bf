"""Covariance estimators. Arrays in, an Estimate out: no I/O."""
