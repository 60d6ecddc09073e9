"""The whole service, timed through its command line."""
