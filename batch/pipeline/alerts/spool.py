"""Failures that the database could not take wait in a file until it is back."""

import datetime as dt
import hashlib
import logging
import os
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from batch.atomic import replacing
from batch.store.database import Database

log = logging.getLogger(__name__)


class Failure(BaseModel):
    started_at: dt.datetime
    raised_at: dt.datetime
    message: str
    sent_at: dict[str, dt.datetime] = {}  # by target


_FILE_FORMAT = TypeAdapter(list[Failure])


def load(database: Database) -> list[Failure]:
    try:
        return _FILE_FORMAT.validate_json(_path(database).read_bytes())
    except (OSError, ValueError, RuntimeError):  # the last is a user with no home
        return []


def save(database: Database, failures: list[Failure]) -> None:
    try:
        path = _path(database)
        if not failures:
            path.unlink(missing_ok=True)
            return
        with replacing(path) as file:
            file.write(_FILE_FORMAT.dump_json(failures))
    except (OSError, RuntimeError) as error:
        log.warning("The alert cannot be kept for later (XDG_STATE_HOME says where): %s", error)


def _path(database: Database) -> Path:
    folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    digest = hashlib.sha256(str(database).encode(errors="replace")).hexdigest()[:16]
    return folder / "varwatch" / f"alerts-{digest}.json"
