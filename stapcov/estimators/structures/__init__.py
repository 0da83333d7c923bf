"""The forms in which an estimate is held. Each can solve, whiten and form beams without its p × p matrix."""
