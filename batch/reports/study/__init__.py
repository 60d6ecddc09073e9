"""The tail study: one series in depth, on one page."""
