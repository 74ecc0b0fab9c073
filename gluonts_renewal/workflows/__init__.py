"""Forecast, backtest and stock on a catalogue: where tables meet models."""
