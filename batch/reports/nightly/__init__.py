"""The pages of the nightly report."""
