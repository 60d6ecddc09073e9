"""Random writes and removals, beside a plain dictionary."""

import numpy as np
from sqlalchemy import select

from batch.store import bundles, tables
from batch.store.access import writing
from batch.store.bundles import Bundles, Patch, pack
from batch.store.database import Database
from tests.support import query, random_closes, write_prices

NAMES = ("var", "es", "var_low", "var_high")
BUNDLES = Bundles(tables.forecast_bundle, tables.forecast_slot, NAMES)
SERIES, DAYS = 60, np.array([-3, 0, 1, 2, 5, 6, 7, 8, 9, 12, 13, 20_000])


def test_bundles_hold_what_a_dictionary_holds(db, monkeypatch):
    monkeypatch.setattr(bundles, "_DAYS_AT_ONCE", 5)
    random, expected = np.random.default_rng(0), {}
    with writing(Database(db)) as connection, connection.begin():
        for step in range(30):
            instrument = step % 2
            ids = 100 * instrument + random.permutation(SERIES)[: random.integers(1, SERIES)]
            placed = BUNDLES.place(connection, instrument, [(id_,) for id_ in ids.tolist()])
            positions = np.array([placed[id_,] for id_ in ids])

            cells = random.random((len(ids), len(DAYS))) < random.choice([0.1, 0.6, 1])
            BUNDLES.remove(connection, instrument, positions, DAYS, cells)
            for row, column in np.argwhere(cells):
                expected.pop((ids[row], DAYS[column]), None)

            patches = []
            for row, new in enumerate(cells & (random.random(cells.shape) < 0.8)):
                values = random.standard_normal((4, 1, new.sum())) * 10.0 ** random.integers(-300, 300)
                values[random.random(values.shape) < 0.3] = np.nan
                patches.append(Patch(positions[[row]], DAYS[new], dict(zip(NAMES, values, strict=True))))
                for day, figures in zip(DAYS[new], values[:, 0].T, strict=True):
                    expected[ids[row], day] = (*(None if np.isnan(x) else x for x in figures), 8 * step)
            for rows in pack(patches):
                BUNDLES.insert(
                    connection, instrument, rows, statuses=0 * rows.day, stamp=0 * rows.day + 8 * step
                )

            found = connection.execute(select(tables.forecast)).all()
            assert {row[:2]: row[2:] for row in found} == expected and len(found) == len(expected)
            (es,) = BUNDLES.read(connection, instrument, positions, DAYS[2:], "es")
            plain = [[expected.get((id_, day), [None] * 2)[1] for day in DAYS[2:]] for id_ in ids]
            np.testing.assert_array_equal(es, np.array(plain, float))
        assert 0 not in connection.scalars(select(tables.forecast_bundle.c.slots)).all()


def test_the_series_of_a_level_share_their_bundles(varwatch, db, tmp_path):
    file = write_prices(tmp_path / "prices.csv", {"AAA": random_closes(110)})
    windows = ",".join(map(str, range(50, 62)))
    varwatch("run", file, "--db", db, "--methods", "historical,normal", "--windows", windows, "--no-report")
    sql = "SELECT DISTINCT level, bundle FROM series JOIN forecast_slot ON series_id = id ORDER BY 1, 2"
    assert query(db, sql).to_numpy().tolist() == [[0.95, 0], [0.975, 1], [0.99, 2]]
