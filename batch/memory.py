"""Tuning of the garbage collector, for the processes that varwatch owns."""

import atexit
import gc


def collect_less_often() -> None:
    """Imports and fetched rows make many objects and few cycles, so the default scans find nothing."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # nor is there anything to gain from the scans at exit
