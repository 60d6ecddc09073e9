"""Wires prices, models, backtests, the store and the reports into runs."""
