"""Metrics, backtests and demand classes."""
