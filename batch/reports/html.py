"""The Jinja environment of the pages. It escapes everything that is not marked as markup."""

import math
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from batch.caches import CodeCache
from batch.reports import formats
from batch.resources import resource_folder
from batch.text import counted

_CACHE = CodeCache(Path(__file__).parent)


class _CompiledTemplates(FileSystemBytecodeCache):
    """Saves each process a quarter of a second. A damaged file or a full disk costs only that time."""

    def __init__(self, folder: Path) -> None:
        super().__init__(str(folder), f"%s-jinja-{version('jinja2')}")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def render(template: str, /, **values: Any) -> str:
    """`template` is a path under templates/, such as report/index.html."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(resource_folder("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=_CompiledTemplates(_CACHE.folder) if _CACHE.folder else None,
    )
    environment.filters.update(
        number=formats.number,
        percent=formats.percent,
        signed=formats.signed,
        signed_percent=formats.signed_percent,
        limit_size=formats.limit_size,
        limit_name=formats.LIMIT_NAMES.get,
        level=formats.level,
        p_value=formats.p_value,
        page_name=formats.page_name,
        css_text=formats.css_text,
        counted=counted,
    )
    environment.tests.update(nan=math.isnan, instance=isinstance)
    return environment
