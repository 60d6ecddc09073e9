"""Statistical tests, rankings and supervisory rules for VaR and ES forecasts."""
