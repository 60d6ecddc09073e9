"""Stored returns into forecasts, exceedances and backtests."""
