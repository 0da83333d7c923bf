"""Convex banding: its solver, its ways of counting lags, and the repair of what it leaves indefinite."""
