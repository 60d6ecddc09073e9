"""Daily figures of many series, packed side by side.

Each series of an instrument has a position, which is a slot in one of the instrument's bundles. A row holds
one day of one bundle, and the bits of its column `slots` say which slots it fills. A day of a bundle has
several rows if several runs wrote to it, and they fill different slots. So a new figure is always a new row,
and a night rewrites nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Integer, Select, Table, bindparam, case, delete, null, select, update

from batch.arrays import Bools, Floats, Ints, as_slice, block_of
from batch.store.bulk import fetch_wide_matrix, insert_numbers
from batch.store.tables import SLOTS

_BITS = 1 << np.arange(SLOTS)
_DAYS_AT_ONCE = 256  # bounds the memory that packing takes


@dataclass(frozen=True)
class Patch:
    """Figures to store, each as (positions, days). The days ascend."""

    positions: Ints
    days: Ints
    figures: Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Packed:
    """Rows of bundles. Each figure is (slots, rows), and NaN in a slot that the row does not fill."""

    bundle: Ints
    day: Ints
    slots: Ints
    figures: Mapping[str, Floats]


def pack(patches: Sequence[Patch]) -> Iterator[Packed]:
    """The rows that hold these patches, which do not overlap, some days at a time."""
    if not patches:
        return
    every_day = np.unique(np.concatenate([patch.days for patch in patches]))
    bundles = np.unique(np.concatenate([patch.positions for patch in patches]) // SLOTS)
    # The cells are laid out as a line of days for each slot of each bundle.
    places = (np.divmod(patch.positions, SLOTS) for patch in patches)
    lines = [slot * len(bundles) + bundles.searchsorted(bundle) for bundle, slot in places]
    for start in range(0, len(every_day), _DAYS_AT_ONCE):
        days = every_day[start : start + _DAYS_AT_ONCE]
        filled = np.zeros((SLOTS * len(bundles), len(days)), bool)
        figures = {name: np.full(filled.shape, np.nan) for name in patches[0].figures}
        for patch, line in zip(patches, lines, strict=True):
            part = slice(*patch.days.searchsorted([days[0], days[-1] + 1]))
            cells = block_of(line, days.searchsorted(patch.days[part]))
            filled[cells] = True
            for name, values in figures.items():
                values[cells] = patch.figures[name][:, part]
        slots = _BITS @ filled.reshape(SLOTS, -1)
        used = np.flatnonzero(slots)
        kept = {name: values.reshape(SLOTS, -1)[:, as_slice(used)] for name, values in figures.items()}
        yield Packed(bundles[used // len(days)], days[used % len(days)], slots[used], kept)


@dataclass(frozen=True)
class Bundles:
    """A table of bundles, with the table that gives each owner of a slot its position."""

    rows: Table
    owners: Table  # its primary key names an owner
    figures: tuple[str, ...]  # each has a column for each slot

    def positions(self, connection: Connection, instrument_id: int) -> dict[tuple[int, ...], int]:
        o = self.owners.c
        query = select(*self.owners.primary_key, o.bundle * SLOTS + o.slot)
        rows = connection.execute(query.where(o.instrument_id == instrument_id)).all()
        return {row[:-1]: row[-1] for row in map(tuple, rows)}

    def place(
        self, connection: Connection, instrument_id: int, owners: Sequence[tuple[int, ...]]
    ) -> dict[tuple[int, ...], int]:
        """Every position, once those of these owners that had none have the next free ones."""
        positions = self.positions(connection, instrument_id)
        if new := [owner for owner in dict.fromkeys(owners) if owner not in positions]:
            free = max(positions.values(), default=-1) + 1 + np.arange(len(new))
            keys = dict(zip(self.owners.primary_key.columns.keys(), np.array(new).T, strict=True))
            places = {"instrument_id": np.full(len(new), instrument_id), "bundle": free // SLOTS}
            insert_numbers(connection, self.owners, keys | places | {"slot": free % SLOTS})
            positions |= zip(new, free.tolist(), strict=True)
        return positions

    def insert(self, connection: Connection, instrument_id: int, rows: Packed, **further: Ints) -> None:
        """`further` has the columns that the table keeps for each row."""
        keys = {"instrument_id": np.full(len(rows.day), instrument_id), "bundle": rows.bundle}
        keys |= {"day": rows.day, "slots": rows.slots, **further}
        # Most bundles have no interval, and a null costs as much to send as a number.
        present = np.array([~np.isnan(rows.figures[name]).all(axis=0) for name in self.figures])
        kinds = (1 << np.arange(len(present))) @ present
        for kind in np.unique(kinds):
            alike = np.flatnonzero(kinds == kind)
            columns = {name: values[alike] for name, values in keys.items()}
            for name in compress(self.figures, present[:, alike[0]]):
                columns |= {f"{name}{n}": slot for n, slot in enumerate(rows.figures[name][:, alike])}
            insert_numbers(connection, self.rows, columns)

    def remove(
        self, connection: Connection, instrument_id: int, positions: Ints, days: Ints, cells: Bools
    ) -> None:
        """Empty the chosen cells of a (positions, days) mask. The days are all that the instrument has."""
        if not (stretches := list(_stretches(positions, days, cells))):
            return
        r = self.rows.c
        bundle, first, last, mask = (bindparam(name, type_=Integer) for name in stretches[0])
        within = (r.instrument_id == instrument_id, r.bundle == bundle, r.day.between(first, last))
        shared = r.slots.bitwise_and(mask)
        connection.execute(delete(self.rows).where(*within, shared == r.slots), stretches)
        emptied = {
            f"{name}{n}": case((mask.bitwise_and(1 << n) != 0, null()), else_=r[f"{name}{n}"])
            for name in self.figures
            for n in range(SLOTS)
        }
        rest = update(self.rows).where(*within, shared != 0).values(slots=r.slots - shared, **emptied)
        connection.execute(rest, stretches)

    def read(
        self, connection: Connection, instrument_id: int, positions: Ints, days: Ints, *names: str
    ) -> list[Floats]:
        """Each named figure as (positions, days), NaN where there is none. No stored day is skipped."""
        bundles, slots = np.divmod(positions, SLOTS)
        matrices = np.full((len(names), len(positions), len(days)), np.nan)
        within = {"instrument": instrument_id, "first": int(days[0]), "last": int(days[-1])}
        for bundle in np.unique(bundles).tolist():
            asked = np.flatnonzero(bundles == bundle)
            asked = asked[np.argsort(slots[asked])]
            query = _reading(self.rows, names, tuple(slots[asked].tolist()))
            rows = fetch_wide_matrix(connection, query, bundle=bundle, **within)
            # Rows that fill the same slots are of different days, and nearly all rows are of one such kind.
            for filled in np.unique(rows[:, 1]):
                alike, used = rows[rows[:, 1] == filled].T, (int(filled) & _BITS[slots[asked]]) != 0
                values = alike[2:].reshape(len(names), len(asked), -1)[:, used]
                matrices[:, *block_of(asked[used], np.searchsorted(days, alike[0]))] = values
        return list(matrices)


@lru_cache
def _reading(table: Table, names: tuple[str, ...], slots: tuple[int, ...]) -> Select[Any]:
    r = table.c
    query = select(r.day, r.slots, *(r[f"{name}{n}"] for name in names for n in slots))
    chosen = r.instrument_id == bindparam("instrument"), r.bundle == bindparam("bundle")
    return query.where(*chosen, r.day.between(bindparam("first"), bindparam("last"))).order_by(r.day)


def _stretches(positions: Ints, days: Ints, cells: Bools) -> Iterator[dict[str, int]]:
    """For each bundle, the unbroken runs of days on which the same slots are chosen."""
    bundles, slots = np.divmod(positions, SLOTS)
    for bundle in np.unique(bundles[cells.any(axis=1)]).tolist():
        masks = _BITS[slots[bundles == bundle]] @ cells[bundles == bundle]
        edges = np.flatnonzero(np.diff(masks, prepend=0, append=0))
        for start, stop in pairwise(edges):
            if mask := int(masks[start]):
                yield {"number": bundle, "first": int(days[start]), "last": int(days[stop - 1]), "mask": mask}
