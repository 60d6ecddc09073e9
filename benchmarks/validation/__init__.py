"""The product's estimators against the five papers and published fits. It writes docs/validation.md."""
