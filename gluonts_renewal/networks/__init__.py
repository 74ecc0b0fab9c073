"""Modulators, head and likelihood: the pure functions, their Gluon blocks and their fused steps."""
