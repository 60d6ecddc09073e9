"""varwatch: rolling VaR and ES forecasts, and their backtests."""
