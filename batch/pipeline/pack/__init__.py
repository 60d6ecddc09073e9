"""Gathers what a supervisory pack shows, as it is now or as it was reported."""
