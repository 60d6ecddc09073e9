"""Gathers the nightly report's contents, and publishes it."""
