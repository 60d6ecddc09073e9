"""Portfolios: their definition, and the returns of their positions."""
