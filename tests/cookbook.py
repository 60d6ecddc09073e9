"""The SQL of docs/sql.md, taken from the page itself so that what is tested is what is read."""

import re
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "sql.md"


def cookbook():
    """Each question's title, with its query."""
    section = PAGE.read_text(encoding="utf-8").partition("\n## Cookbook\n")[2]
    return dict(re.findall(r"^### ([^\n]+)\n.*?```sql\n(.*?)```", section, re.MULTILINE | re.DOTALL))


def read_only_role():
    section = PAGE.read_text(encoding="utf-8").partition("\n## A read-only role\n")[2]
    return re.search(r"```sql\n(.*?)```", section, re.DOTALL)[1]
