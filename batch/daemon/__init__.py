"""The nightly service. `service` decides when a run is due, and `child` does it in a process of its own."""
