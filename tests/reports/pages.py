"""Reads the report's pages, as text and in a real browser."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import lxml.html
import pytest


class Page:
    def __init__(self, path):
        self.path = Path(path)
        self.root = lxml.html.fromstring(self.path.read_text("utf-8"))

    def part(self, id_):
        return self.root.get_element_by_id(id_)

    def has(self, id_):
        return bool(self.root.xpath("//*[@id=$id]", id=id_))

    def text(self, id_=None):
        return words(self.part(id_) if id_ else self.root.body)

    def rows(self, label):
        """The body of the table with this label, its folded rows included, as lists of text."""
        tables = "//*[@aria-label=$label or @aria-label=concat($label, ', continued')]"
        return [[words(cell) for cell in row] for row in self.root.xpath(f"{tables}//tbody/tr", label=label)]

    def table(self, label):
        """The other cells of each row, by its first."""
        return {first: rest for first, *rest in self.rows(label)}

    def follow(self, text):
        href = next(link.get("href") for link in self.root.iter("a") if link.text == text)
        # A browser resolves ".." in the address, and does not follow links on the disk.
        return Page(os.path.normpath(self.path.parent / href.partition("#")[0]))


def words(element):
    return " ".join(element.text_content().split())


@contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("VARWATCH_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH or in VARWATCH_CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
