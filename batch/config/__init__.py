"""varwatch.toml, the environment and the flags, as one checked object."""

from batch.config.load import load_settings
from batch.config.settings import Settings

__all__ = ["Settings", "load_settings"]
