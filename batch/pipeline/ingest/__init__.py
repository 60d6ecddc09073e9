"""Files and sources into stored prices."""
