"""varwatch: rolling VaR and ES forecasts, and their backtests. docs/python.md describes this API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from batch.errors import InputError, VarwatchError
from batch.version import __version__

if TYPE_CHECKING:
    from batch.api import log_returns, rolling_var
    from batch.backtests.battery import backtest

__all__ = ["InputError", "VarwatchError", "__version__", "backtest", "log_returns", "rolling_var"]

# Loaded on first use, so that the command line starts without numpy.
_MODULES = {"backtest": "batch.backtests.battery", "log_returns": "batch.api", "rolling_var": "batch.api"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
