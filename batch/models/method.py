"""A VaR method: its description, its parameters and the function that forecasts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from batch.models.forecasts import Forecasts
from batch.models.parameters import Parameters
from batch.models.windows import Windows


@dataclass(frozen=True, eq=False)
class Method:
    """An entry of the registry.

    `compute` takes windows that are finite and not flat, and an instance of `parameters`. `fitted` names the
    columns of its `Forecasts.fitted`. Raise `revision` when a change moves the numbers, so that stored
    forecasts restate. `inputs` names the daily figures that it reads besides the returns. It finds them in
    `Windows.inputs`, and its forecasts go stale when one of them changes. The same holds for the figures of
    the markets that its parameters name.
    """

    title: str
    description: str
    compute: Callable[[Windows, Any], Forecasts]
    parameters: type[Parameters] = Parameters
    fitted: tuple[str, ...] = ()
    interval: bool = False
    revision: int = 1
    inputs: tuple[str, ...] = ()

    def forecast(self, windows: Windows, parameters: Mapping[str, Any]) -> Forecasts:
        """Forecast, or return the forecasts already made from these windows and a model's parameters."""
        settings = _validated(self.parameters, tuple(parameters.items()))
        return windows.shared((self, settings), lambda: self.compute(windows, settings))


@lru_cache(maxsize=1024)
def _validated(kind: type[Parameters], items: tuple[tuple[str, Any], ...]) -> Parameters:
    return kind.model_validate(dict(items))
