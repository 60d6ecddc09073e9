"""Tuning of the garbage collector and the allocator, for the processes that varwatch owns."""

import atexit
import ctypes
import gc
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's malloc.h


def tune_memory() -> None:
    # Imports and fetched rows make many objects and few cycles, so the default scans find nothing.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # nor is there anything to gain from the scans at exit
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # By default a freed array goes back to the system, and the next one is paged in again.
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)
