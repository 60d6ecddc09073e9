"""Compiled loops. They allocate nothing, hold no lock and never reorder arithmetic."""
