"""The lookbacks and levels that every method supports."""

MIN_LOOKBACK, MAX_LOOKBACK = 30, 2500
MIN_LEVEL, MAX_LEVEL = 0.9, 0.999
