"""A track is a series' history at one byte a day: is there a forecast, its status, was it exceeded.

Tracks tell a run what is missing and feed the backtests, so a night's cost barely grows with history.
"""

import zlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, delete, select

from batch.arrays import Ints
from batch.domain.verdicts import Verdicts
from batch.store import tables as t
from batch.store.bulk import among, insert_columns
from batch.store.tallying import IN_BINARY

_STATUS = 3  # the low two bits hold the status code
_PRESENT, _OBSERVED, _EXCEEDED = 4, 8, 16


def load_verdicts(
    connection: Connection, instrument_id: int, series_ids: Sequence[int], days: Ints
) -> Verdicts:
    row_of = {series_id: row for row, series_id in enumerate(series_ids)}
    alike: dict[tuple[int, int], dict[int, bytes]] = defaultdict(dict)  # by their first day and length
    query = select(t.track).join(t.series).where(t.series.c.instrument_id == instrument_id)
    for series_id, first_day, packed in connection.execute(query, execution_options=IN_BINARY).all():
        if series_id in row_of:
            track = zlib.decompress(packed)
            alike[first_day, len(track)][row_of[series_id]] = track
    codes = np.zeros((len(series_ids), len(days)), np.uint8)
    for (first_day, length), tracks in alike.items():
        calendar_days = np.frombuffer(b"".join(tracks.values()), np.uint8).reshape(len(tracks), length)
        start, stop = np.searchsorted(days, [first_day, first_day + length])
        codes[list(tracks), start:stop] = calendar_days.take(days[start:stop] - first_day, axis=1)
    status = (codes & _STATUS).view(np.int8)
    return Verdicts(codes & _PRESENT > 0, status, codes & _OBSERVED > 0, codes & _EXCEEDED > 0)


def save_verdicts(connection: Connection, series_ids: list[int], days: Ints, verdicts: Verdicts) -> None:
    flags = {_PRESENT: verdicts.present, _OBSERVED: verdicts.observed, _EXCEEDED: verdicts.exceeded}
    codes = verdicts.status.astype(np.uint8)
    for bit, marked in flags.items():
        codes |= marked * np.uint8(bit)
    connection.execute(delete(t.track).where(among(t.track.c.series_id, series_ids)))
    used = np.flatnonzero(codes.any(axis=0))
    if len(used) == 0:
        return
    first_day = int(days[used[0]])
    calendar_days = np.zeros((len(codes), days[used[-1]] - first_day + 1), np.uint8)
    calendar_days[:, days[used] - first_day] = codes[:, used]
    packed = [zlib.compress(row.tobytes(), 1) for row in calendar_days]
    insert_columns(connection, t.track, {"series_id": series_ids, "first_day": first_day, "codes": packed})
