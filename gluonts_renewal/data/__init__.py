"""Adapters between GluonTS datasets and the arrays that the networks read."""
