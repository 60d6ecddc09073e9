"""Puts generated tables between their markers in a Markdown page, and leaves the prose alone."""

import re

from benchmarks.validation.checks import Check

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def block_names(page: str) -> list[str]:
    return [match[2] for match in _BLOCK.finditer(page)]


def fill(page: str, blocks: dict[str, str]) -> str:
    if sorted(block_names(page)) != sorted(blocks):
        raise ValueError(f"the page has markers for {block_names(page)}, but the tables are {list(blocks)}")
    return _BLOCK.sub(lambda match: f"{match[1]}\n{blocks[match[2]]}\n\n{match[3]}", page)


def summary(checks: list[Check]) -> str:
    failed = [check for check in checks if not check.holds]
    text = f"{len(checks) - len(failed)} of {len(checks)} rows hold."
    lines = [
        f"- {c.quantity}: ours {c.ours}{f', published {c.published}' if c.published else ''}, "
        f"tolerance {c.tolerance}."
        for c in failed
    ]
    return "\n".join([f"{text} These differ:", "", *lines]) if failed else text
