"""Tells the files that were read before from those that are new. A file is known by its contents."""

import hashlib
import os
from collections import defaultdict
from pathlib import Path, PureWindowsPath

from batch.store import deliveries
from batch.store.database import Connection
from batch.store.deliveries import PastDelivery
from batch.store.withdrawals import load_exclusions, withdrawing_run
from batch.text import one_line

NO_OPTIONS = "{}"


def delivery_name(path: Path) -> str:
    return one_line(os.path.realpath(path))


def checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None  # the reader will say why


class KnownFiles:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._by_checksum: dict[str, list[PastDelivery]] = defaultdict(list)
        self._by_path: dict[str, PastDelivery] = {}
        self._by_id: dict[int, PastDelivery] = {}
        for one in deliveries.list_deliveries(connection):
            self._add(one)
        self._exclusions = load_exclusions(connection, [])
        self._elsewhere = deliveries.load_paths(connection)
        self._by_path |= {name: self._by_id[id_] for name, id_ in self._elsewhere.items()}

    def by_id(self, delivery_id: int) -> PastDelivery:
        return self._by_id[delivery_id]

    def with_contents(self, sha256: str | None) -> list[PastDelivery]:
        """Newest first."""
        return self._by_checksum.get(sha256 or "", [])[::-1]

    def last_at(self, path: Path) -> PastDelivery | None:
        """The delivery whose contents this path had when it was last seen."""
        return self._by_path.get(delivery_name(path))

    def was_named(self, path: Path, delivery: PastDelivery) -> bool:
        """Whether the delivery came under this file's name, in any folder, or was seen at this path."""
        return PureWindowsPath(delivery.name).name == one_line(path.name) or self.last_at(path) == delivery

    def withdrawn_in(self, delivery: PastDelivery) -> int | None:
        is_named = any(one.first_delivery <= delivery.id <= one.last_delivery for one in self._exclusions)
        return withdrawing_run(self._connection, delivery.id) if is_named else None

    def has_gone_back(self, path: Path, earlier: PastDelivery) -> bool:
        """Whether old contents were put back over newer ones that are in force, which is a correction."""
        last = self.last_at(path)
        return last is not None and last.sha256 != earlier.sha256 and not self.withdrawn_in(last)

    def lineage(self, path: Path) -> str:
        """The name that the versions of one file of actions share, also after its folder has moved."""
        if (last := self.last_at(path)) and last.lineage:
            return last.lineage
        moved = (
            one.lineage
            for name, one in reversed(self._by_path.items())
            if one.lineage and PureWindowsPath(name).name == path.name and not Path(name).exists()
        )
        return next(moved, delivery_name(path))

    def note_seen(self, path: Path, earlier: PastDelivery) -> None:
        if (last := self.last_at(path)) is None or last.sha256 != earlier.sha256:
            name = delivery_name(path)
            deliveries.note_path(self._connection, name, earlier.id)
            self._by_path[name], self._elsewhere[name] = earlier, earlier.id

    def note_read(self, delivery: PastDelivery) -> None:
        if self._elsewhere.pop(delivery.name, None):
            deliveries.note_path(self._connection, delivery.name, None)
        self._add(delivery)

    def _add(self, one: PastDelivery) -> None:
        self._by_checksum[one.sha256].append(one)
        self._by_path[one.name] = self._by_id[one.id] = one
