"""Index members for `varwatch init --universe`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Member:
    ticker: str
    name: str  # the short name in GPW's archive
    isin: str
    former_names: tuple[str, ...] = ()  # earlier tickers and short names

    @property
    def aliases(self) -> tuple[str, ...]:
        """Every name but the ticker and the ISIN."""
        return tuple(name for name in (self.name, *self.former_names) if name != self.ticker)


# The last day on which the list was confirmed. The index is reviewed every quarter.
WIG20_AS_OF = "2026-11-13"

WIG20 = (
    Member("ALE", "ALLEGRO", "LU2237380790"),
    Member("ALR", "ALIOR", "PLALIOR00045"),
    Member("BDX", "BUDIMEX", "PLBUDMX00013"),
    Member("CDR", "CDPROJEKT", "PLOPTTC00011", ("CDRED",)),
    Member("DNP", "DINOPL", "PLDINPL00011"),
    Member("EBP", "ERSTEPL", "PLBZ00000044", ("SPL", "SANPL", "BZW", "BZWBK")),
    Member("KGH", "KGHM", "PLKGHM000017"),
    Member("KRU", "KRUK", "PLKRK0000010"),
    Member("KTY", "KETY", "PLKETY000011"),
    Member("LPP", "LPP", "PLLPP0000011"),
    Member("MBK", "MBANK", "PLBRE0000012", ("BRE",)),
    Member("MDV", "MODIVO", "PLCCC0000016", ("CCC",)),
    Member("PCO", "PEPCO", "NL0015000AU7"),
    Member("PEO", "PEKAO", "PLPEKAO00016"),
    Member("PGE", "PGE", "PLPGER000010"),
    Member("PKN", "PKNORLEN", "PLPKN0000018", ("ORLEN",)),
    Member("PKO", "PKOBP", "PLPKO0000016"),
    Member("PZU", "PZU", "PLPZU0000011"),
    Member("TPE", "TAURONPE", "PLTAURN00011"),
    Member("ZAB", "ZABKA", "LU2910446546"),
)

UNIVERSES = {"wig20": WIG20}
