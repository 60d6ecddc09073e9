"""The report as a reader meets it: from a folder, offline, on a wide screen and on a phone."""

from urllib.parse import urldefrag

import pytest

from tests.reports.nightly.market import HOSTILE, configure
from tests.reports.pages import Page, chromium
from tests.support import random_closes, write_prices

FAULTS = """() => {
    document.querySelectorAll('details').forEach(details => details.open = true);
    const ids = [...document.querySelectorAll('[id]')].map(element => element.id);
    const cut = [...document.querySelectorAll('svg text')].filter(text => {
        const box = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
        return box.left < frame.left - 2 || box.right > frame.right + 2 || box.bottom > frame.bottom + 2;
    });
    return [
        document.documentElement.scrollWidth > window.innerWidth && 'wider than the window',
        document.scripts.length && 'a script',
        new Set(ids).size < ids.length && 'an id used twice',
        document.querySelector('svg:not([aria-label])') && 'a chart without a label',
        ...cut.map(text => 'cut off: ' + text.textContent),
    ].filter(Boolean);
}"""
TOO_WIDE = (
    "[...document.querySelectorAll('table')].some(t => t.getBoundingClientRect().right > innerWidth + 1)"
)
A4_TEXT_WIDTH = 688  # pixels


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def crawl(browser, folder):
    """Follow every link from the first page, checking each page. Gives the pages' titles."""
    tab, requests, titles, anchors = browser.new_page(), [], {}, {}
    tab.on("request", lambda request: requests.append(request.url))
    links = {(folder / "index.html").as_uri()}
    while waiting := {urldefrag(link).url for link in links if not link.endswith(".xlsx")} - set(titles):
        tab.goto(url := waiting.pop())
        titles[url] = tab.title()
        anchors[url] = tab.eval_on_selector_all("[id]", "all => ['', ...all.map(element => element.id)]")
        links.update(tab.eval_on_selector_all("a", "all => all.map(link => link.href)"))
        if "/pack-" not in url:
            for media, width in (("screen", 1400), ("screen", 390), ("print", A4_TEXT_WIDTH)):
                tab.emulate_media(media=media)
                tab.set_viewport_size({"width": width, "height": 900})
                assert tab.evaluate(FAULTS) == [], (url, width)
            assert not tab.evaluate(TOO_WIDE), url
    assert all(url.startswith(folder.as_uri()) for url in [*links, *requests])
    assert all(fragment in anchors.get(url, [""]) for url, fragment in map(urldefrag, links))
    return list(titles.values())


def test_every_link_leads_to_a_page_that_fits(browser, site):
    # Nine instruments, two packs, five other pages, and the copy of the first.
    assert len(crawl(browser, site / "reports")) == 9 + 2 + 5 + 1


def test_hostile_names_stay_text_and_get_pages_of_their_own(browser, varwatch, tmp_path):
    book = "<B>#?%" + "W" * 294
    configure(
        f"""
        methods."$<i>^$".method = "historical"
        portfolios = [{{ name = "{book}", value = 1e6, weights = "equal" }}]
        official = {{ method = "normal", lookback = 60 }}
        grid = {{ windows = [30, 40], levels = [0.99] }}""",
        settings="",
    )
    prices = write_prices("prices.csv", {symbol: random_closes(90, n) for n, symbol in enumerate(HOSTILE)})
    varwatch("run", prices, "--methods", "$<i>^$,normal")
    titles = crawl(browser, tmp_path / "reports")
    assert {f"{symbol} · varwatch" for symbol in (*HOSTILE, book)} <= set(titles)
    study = Page("reports/latest/rates.html")
    assert "$<i>^$" in [text.text for text in study.root.iter("text")]
    assert {path.name for path in tmp_path.iterdir() if path.is_dir()} == {"reports"}
    assert not [path for path in (tmp_path / "reports" / "latest").iterdir() if path.is_dir()]
