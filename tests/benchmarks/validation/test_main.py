import pytest

from benchmarks.validation import __main__ as command
from benchmarks.validation import document
from benchmarks.validation.checks import near

PAGE = "Before.\n\n<!-- generated: summary -->\nstale\n<!-- end -->\n\nAfter.\n"


@pytest.mark.parametrize(
    ("ours", "status", "said"), [(1.0, 0, "1 of 1 rows hold."), (2.0, 1, "- xi: ours 2.0")]
)
def test_the_page_is_rewritten_and_the_status_follows_the_checks(tmp_path, monkeypatch, ours, status, said):
    page, checks = tmp_path / "validation.md", [near("xi", "1.0", ours, 0.1)]
    page.write_text(PAGE)
    (tmp_path / "studies").mkdir()
    monkeypatch.setenv("VARWATCH_MARKET_DATA", str(tmp_path))
    monkeypatch.setattr(command, "PAGE", page)
    monkeypatch.setattr(command, "validate", lambda _: ({"summary": document.summary(checks)}, checks))

    assert command.main() == status
    text = page.read_text(encoding="utf-8")
    assert said in text and "stale" not in text
    assert text.startswith("Before.\n") and text.endswith("After.\n")
    command.main()
    assert page.read_text(encoding="utf-8") == text


def test_it_asks_for_the_market_data(monkeypatch, capsys):
    monkeypatch.delenv("VARWATCH_MARKET_DATA", raising=False)
    assert command.main() == 2
    assert "VARWATCH_MARKET_DATA" in capsys.readouterr().err


def test_a_table_without_a_marker_is_not_dropped_silently():
    with pytest.raises(ValueError, match="coverage"):
        document.fill(PAGE, {"summary": "", "coverage": ""})
