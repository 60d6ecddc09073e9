"""Every method by its id, and the models that a user makes from them."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from batch.errors import InputError
from batch.models import bootstrap, ensemble, ewma, garch, gev, gpd, historical, normal, records, riskmetrics
from batch.models.method import Method
from batch.models.parameters import Parameters

METHODS: dict[str, Method] = {
    "historical": historical.HISTORICAL,
    "monte_carlo": normal.MONTE_CARLO,
    "normal": normal.NORMAL,
    "riskmetrics": riskmetrics.RISKMETRICS,
    "ewma_normal": ewma.EWMA_NORMAL,
    "ewma_t": ewma.EWMA_T,
    "ewma_ged": ewma.EWMA_GED,
    "ewma_mixture": ewma.EWMA_MIXTURE,
    "garch_normal": garch.GARCH_NORMAL,
    "garch_t": garch.GARCH_T,
    "filtered_historical": garch.FILTERED_HISTORICAL,
    "gpd": gpd.GPD,
    "gpd_hill": gpd.GPD_HILL,
    "gpd_records": gpd.GPD_RECORDS,
    "gev": gev.GEV,
    "garch_gpd": garch.GARCH_GPD,
    "garch_gev": garch.GARCH_GEV,
    "bootstrap": bootstrap.BOOTSTRAP,
    "bootstrap_gpd": bootstrap.BOOTSTRAP_GPD,
    "k_records": records.K_RECORDS,
    "ensemble": ensemble.ENSEMBLE,
}


@dataclass(frozen=True)
class Model:
    """A method with all its parameters, under the name that its forecasts carry. See `make_model`."""

    name: str
    method: str
    parameters: dict[str, Any]

    def __hash__(self) -> int:
        return hash((self.name, self.method))


def make_model(name: str, method: str | None = None, parameters: Parameters | None = None) -> Model:
    """Check a model's settings and fill in the defaults. `method` defaults to `name`."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a model needs a name, not {name!r}")
    method = name if method is None else method
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}.{_hint(method, METHODS, 'methods')}")
    try:
        return Model(name, method, _checked(method, parameters or {}))
    except InputError as error:
        raise InputError(f"model {name!r}: {error}") from None


def _checked(method: str, given: Parameters) -> dict[str, Any]:
    known = METHODS[method].parameters
    for key in given:
        if key not in known:
            hint = _hint(key, known, "parameters") if known else " It takes none."
            raise InputError(f"{method} has no parameter {key!r}.{hint}")
    values = {key: known[key].check(key, given.get(key, known[key].default)) for key in sorted(known)}
    for low in values:
        high = low.removesuffix("_min") + "_max"
        if low.endswith("_min") and high in values and values[low] > values[high]:
            raise InputError(f"{low} ({values[low]}) must not exceed {high} ({values[high]})")
    return values


def _hint(word: object, known: Iterable[str], plural: str) -> str:
    nearest = get_close_matches(str(word).lower(), list(known), n=1)
    suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"{suggestion} The {plural} are: {', '.join(known)}."
