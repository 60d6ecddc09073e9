"""The file that `varwatch init` writes."""

import json
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from batch.config.settings import Settings
from batch.errors import InputError
from batch.prices.universe import UNIVERSES, WIG20_AS_OF
from batch.resources import resource_folder
from batch.text import redact


def starter_file(universe: str | None, database: str | None) -> str:
    if universe is not None and universe.lower() not in UNIVERSES:
        raise InputError(f"--universe {universe} is unknown. The choices are: {', '.join(UNIVERSES)}.")
    if database and redact(database) != database:
        raise InputError("A password does not belong in the file. Set VARWATCH_DATABASE_URL instead of --db.")
    if database and "://" not in database:
        database = str(Path(database).resolve())
    environment = Environment(
        loader=FileSystemLoader(resource_folder("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["toml"] = lambda value: json.dumps(value, ensure_ascii=False)
    members = UNIVERSES[universe.lower()] if universe else ()
    template = environment.get_template("varwatch.toml.j2")
    return template.render(defaults=Settings(), database=database, members=members, as_of=WIG20_AS_OF)
