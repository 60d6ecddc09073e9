from pathlib import Path
from typing import Annotated

from typer import Option

from batch.cli import options as o
from batch.errors import InputError


def init(
    universe: Annotated[
        str | None, Option(metavar="wig20", help="List an index's members, with a source.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
    db: o.Db = None,
    config: o.Config = None,
) -> None:
    """Write a commented varwatch.toml."""
    from batch.config.starter import starter_file

    path, text = config or Path("varwatch.toml"), starter_file(universe, db)
    try:
        with path.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already. Pass --force to replace it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    print(f"Wrote {path}. Next: varwatch run{'' if universe else ' PATH'}")
