"""The user's own estimator: finding its function, running it, and checking what it returns."""
