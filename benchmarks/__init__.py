"""Accuracy, speed and reproduction runs. Start each with ``python -m benchmarks.NAME``."""
