"""Simulated scenes: their description, their covariance and their returns."""
