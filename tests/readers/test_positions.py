import datetime
import math

import pytest

from batch.errors import InputError
from batch.readers import read_positions
from tests.readers.samples import workbook


def rows(path, *names, portfolio=None):
    """Each row's symbol and the named figures. A blank is None."""
    stated = read_positions(path).portfolios[portfolio]
    cells = [
        {**stated.labels[int(row["label"])]._asdict(), **dict(zip(row.dtype.names, row.item(), strict=True))}
        for row in stated.rows
    ]
    return [
        tuple(
            None if isinstance(v := one[name], float) and math.isnan(v) else v for name in ("symbol", *names)
        )
        for one in cells
    ]


@pytest.mark.parametrize(
    "content",
    [
        "symbol,weight\npko.wa,1.25\nNA,-0.25",
        "# Exported: 2024-01-11\nPortfel\n\nWalor;Udział\nPKO;125%\nNA;-25%\nRazem;100%\n\nŹródło: bank",
        "Weight (%),Ticker\n125,PKO\n(25),NA\n",
        "symbol,side,weight\nPKO,long,1.25\nNA,short,0.25\n",
        "date,symbol,weight\n2024-01-11,PKO,1.25\n2024-01-11,NA,-0.25\n",
        workbook({"Notes": [["Hello"]], "Book": [("symbol", "weight"), ("PKO", 1.25), ("NA", -0.25)]}),
    ],
    ids=range(6),
)
def test_weights(content, saved):
    assert rows(saved(content), "weight") == [("PKO", 1.25), ("NA", -0.25)]


def test_duration_and_currency(saved):
    text = "symbol,weight,modified duration,currency\n10PLY.B,0.5,7.5,pln\nPKO,0.5,,\n"
    assert rows(saved(text), "weight", "duration", "currency") == [
        ("10PLY.B", 0.5, 7.5, "PLN"),
        ("PKO", 0.5, None, None),
    ]


def test_dated_holdings(saved):
    text = "Portfel;Data;Spółka;Liczba akcji\nBank;11.01.2024;PKO;1 200\nBANK;15.01.2024;PKO;-300\n"
    assert rows(saved(text), "quantity", "date", portfolio="Bank") == [
        ("PKO", 1200, datetime.date(2024, 1, 11)),
        ("PKO", -300, datetime.date(2024, 1, 15)),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,price\nPKO,5\n", "needs the columns"),
        ("symbol,shares\nPKO,5\n", "need a column with the date"),
        ("symbol,weight\nPKO,0.5\nPZU,\n", "line 3: .*needs its weight"),
        ("symbol,weight\nPKO,0.5\npko,0.5\n", "line 3: duplicate position"),
        ("symbol,weight\nPKO,0,5\n", "line 2: has 3 cells"),
        ("symbol,weight\nPKO,50%\nPZU,50\n", "line 3: '50' has no % sign"),
        ("symbol,weight,currency\nPKO,1,euro\n", "not a currency"),
        ("symbol,weight,side\nPKO,-1,long\n", "agree with the position's sign"),
        ("symbol,weight,portfolio\nPKO,1,A\nPZU,1,\n", "line 3: the portfolio's name is missing"),
        ("date,symbol,qty,type\n2024-01-11,PKO,1,Stock\n2024-01-11,X1,1,Call option\n", "line 3: .*value X1"),
        ("date,symbol,qty,strike\n2024-01-11,PKO,1,\n2024-01-11,X1,1,2500\n", "cannot value X1"),
        ("date,symbol,qty\n2024-01-11,OW20C242400,1\n", "cannot value OW20C242400"),
        ("date,symbol,qty,multiplier\n2024-01-11,F,1,0\n", "no multiplier"),
        ("date,symbol,qty,value,ccy\n2024-01-11,A,1,5,PLN\n2024-01-11,CASH,,400,USD\n", "may be in USD"),
        ("date,symbol,shares\n2024-01-11,PKO,500 zł\n", "number of shares"),
    ],
)
def test_refusals(text, message, saved):
    with pytest.raises(InputError, match=message):
        read_positions(saved(text))


@pytest.mark.parametrize("column", ["Buy/Sell,BUY,SELL", "Oferta,K,S", "Typ,Kupno,Kupno"])
def test_trades_are_not_taken_for_holdings(column, saved):
    label, first, second = column.split(",")
    with pytest.raises(InputError, match="the rows are trades"):
        read_positions(saved(f"date,symbol,{label},qty\n2024-01-11,A,{first},9\n2024-01-12,A,{second},4\n"))


@pytest.mark.parametrize("column", ["L/S,L,S", "Position type,Long,Short"])
def test_a_short_is_seen_whatever_its_column_is_called(column, saved):
    label, first, second = column.split(",")
    file = saved(f"date,symbol,{label},qty\n2024-01-11,A,{first},9\n2024-01-11,B,{second},4\n")
    assert rows(file, "quantity") == [("A", 9), ("B", -4)]


def test_a_brokers_statement(saved):
    text = (
        "Dom Maklerski: stan portfela na dzień 31.01.2024\nWygenerowano 02.02.2024\n\n"
        "Lp.;Nazwa;Kod ISIN;Rodzaj;Ilość;Mnożnik;Kurs;Wartość (PLN);Waluta\n"
        "1;PKO BP;PLPKO0000016;Akcje;1 200;;50,10;60 120,00;PLN\n"
        "2;FW20H2420;;Kontrakt terminowy;-3;20;2 300,00;0,00;PLN\n"
        "3;Gotówka;;;;;;1 500,25;PLN\n4;Rachunek walutowy;;Środki pieniężne;250,50;;4,00;1 002,00;USD\n"
        ";Razem;;;;;;62 622,25;\n"
    )
    day = datetime.date(2024, 1, 31)
    assert rows(
        saved(text.encode("cp1250")), "date", "isin", "quantity", "multiplier", "future", "currency"
    ) == [
        ("PKO BP", day, "PLPKO0000016", 1200, None, 0, "PLN"),
        ("FW20H2420", day, None, -3, 20, 1, "PLN"),
        ("CASH", day, None, 1500.25, None, None, "PLN"),
        ("CASH", day, None, 250.5, None, None, "USD"),
    ]


def test_quantities_weights_and_buckets_mix_and_a_dated_total_is_no_position(saved):
    text = "date,symbol,quantity (000s),weight,duration\n2024-01-11,A,2,,\n2024-01-11,Y,,20%,5\n"
    text += "2024-01-11,Total,2,20%,\n"
    assert rows(saved(text), "quantity", "weight", "duration") == [
        ("A", 2000, None, None),
        ("Y", None, 0.2, 5),
    ]


def test_a_column_that_may_change_the_size_is_not_passed_over_in_silence(saved):
    notes = read_positions(saved("date,symbol,qty,Lot size,Sector\n2024-01-11,A,2,100,Banks\n")).notes
    assert [note for note in notes if note.startswith("Warning") and "Lot size" in note]
    assert not [note for note in notes if note.startswith("Warning") and "Sector" in note]


def test_values_that_are_written_in_two_currencies_are_refused_within_one_portfolio_only(tmp_path):
    path, head = tmp_path / "held.csv", "date,portfolio,symbol,quantity,value\n2024-01-02,A,PKO,10,1000 PLN\n"
    path.write_text(head + "2024-01-02,B,Cash,,500 EUR\n")
    assert set(read_positions(path).portfolios) == {"A", "B"}
    path.write_text(head + "2024-01-02,A,Cash,,500 EUR\n")
    with pytest.raises(InputError, match=r"line 3: '500 EUR' is in EUR, but other values .* are in PLN"):
        read_positions(path)
