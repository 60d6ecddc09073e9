"""The pack as one HTML file that prints on A4."""

from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup

from batch.reports.pack.document import Chart, Document, Number, Table
from batch.reports.pack.wording import Wording
from batch.resources import resource_folder


def render_page(document: Document, charts: Mapping[str, str], say: Wording) -> str:
    drawings = {name: Markup(svg) for name, svg in charts.items()}
    return _template().render(document=document, charts=drawings, say=say)


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(resource_folder("templates") / "pack"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(css_text=_css_text, numeric_columns=_numeric_columns)
    environment.tests.update(table=lambda b: isinstance(b, Table), chart=lambda b: isinstance(b, Chart))
    return environment.get_template("pack.html")


def _css_text(text: str) -> str:
    """For a CSS string, where HTML's escapes mean nothing."""
    return "".join(letter if letter.isalnum() else f"\\{ord(letter):06x}" for letter in text)


def _numeric_columns(table: Table) -> list[bool]:
    """Which columns are set flush right. The first never is, nor the values of a list of facts."""
    return [
        bool(index and table.header)
        and (any(isinstance(cell, Number | int) for cell in column) or not any(column))
        for index, column in enumerate(zip(*table.rows, strict=True))
    ]
