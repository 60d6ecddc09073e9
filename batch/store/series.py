"""A series is one instrument's forecasts by one method, lookback, level and side."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, insert, select, update

from batch.domain.models import StoredModel
from batch.domain.series import Series, SeriesKey, Side
from batch.store import tables as t
from batch.store.bulk import insert_columns


def list_models(connection: Connection) -> dict[int, StoredModel]:
    return {row.id: StoredModel(*row) for row in connection.execute(select(t.model))}


def ensure_model(
    connection: Connection,
    name: str,
    method: str,
    parameters: Mapping[str, Any],
    revision: int,
    fitted: Sequence[str] = (),
) -> StoredModel:
    text = json.dumps(parameters, sort_keys=True)
    values = {"name": name, "method": method, "parameters": text, "revision": revision}
    model_id = connection.scalar(select(t.model.c.id).filter_by(**values))
    if model_id is None:
        model_id = connection.execute(insert(t.model).values(values).returning(t.model.c.id)).scalar_one()
        for slot, parameter in enumerate(fitted):
            connection.execute(insert(t.model_slot).values(model_id=model_id, slot=slot, name=parameter))
    return StoredModel(model_id, name, method, text, revision)


def list_series(connection: Connection, instrument_id: int) -> list[Series]:
    s = t.series.c
    query = select(s.id, s.model_id, s.method, s.lookback, s.level, s.side)
    rows = connection.execute(query.where(s.instrument_id == instrument_id).order_by(s.id))
    return [
        Series(id_, SeriesKey(method, lookback, level, Side(side)), model_id)
        for id_, model_id, method, lookback, level, side in rows.all()
    ]


def add_series(connection: Connection, instrument_id: int, models: Mapping[SeriesKey, int]) -> None:
    keys = {name: [getattr(key, name) for key in models] for name in SeriesKey._fields}
    keys["side"] = [key.side.value for key in models]
    insert_columns(
        connection, t.series, {"instrument_id": instrument_id, "model_id": [*models.values()], **keys}
    )


def set_model(connection: Connection, series_id: int, model_id: int) -> None:
    connection.execute(update(t.series).where(t.series.c.id == series_id).values(model_id=model_id))
