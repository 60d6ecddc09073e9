"""VaR and ES methods. Arrays in, arrays out: no SQL, files, clock or configuration."""

from batch.models.forecasts import STATUSES, Forecasts
from batch.models.method import Method
from batch.models.registry import METHODS, Model, make_model
from batch.models.rolling import forecast_windows

__all__ = ["METHODS", "STATUSES", "Forecasts", "Method", "Model", "forecast_windows", "make_model"]
