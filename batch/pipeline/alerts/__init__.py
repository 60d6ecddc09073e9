"""Alerts: `events` derives them from the database, `sending` delivers each once to each of the `targets`."""
