import pytest

from batch.readers.nav import read_nav


def test_a_currency_in_an_amounts_cell_is_that_of_its_own_portfolio(tmp_path):
    (path := tmp_path / "nav.csv").write_text(
        "date,portfolio,nav\n2024-01-02,A,1000 PLN\n2024-01-02,B,500 EUR\n2024-01-03,A,1010 zł\n"
        "2024-01-03,B,505\n2024-01-03,C,7\n",
        encoding="utf-8",
    )
    found = read_nav(path)
    assert found.currencies == {"A": {"PLN"}, "B": {"EUR"}, "C": set()}
    assert found.portfolios["B"]["nav"].tolist() == pytest.approx([500, 505])


def test_one_portfolios_two_currencies_are_both_given(tmp_path):
    (path := tmp_path / "nav.csv").write_text("date,nav\n2024-01-02,1000 PLN\n2024-01-03,500 EUR\n")
    assert read_nav(path).currencies == {None: {"PLN", "EUR"}}
