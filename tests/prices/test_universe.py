from batch.prices.universe import WIG20


def test_every_isin_has_its_check_digit():
    for member in WIG20:
        digits = "".join(str(int(character, 36)) for character in member.isin)[::-1]
        assert sum(sum(divmod(int(digit) * (1 + at % 2), 10)) for at, digit in enumerate(digits)) % 10 == 0


def test_twenty_members_share_no_name():
    names = [name for member in WIG20 for name in (member.ticker, member.isin, *member.aliases)]
    assert len(WIG20) == 20
    assert len(names) == len(set(names))
