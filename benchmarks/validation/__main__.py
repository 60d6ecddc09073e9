"""Regenerates the tables of docs/validation.md. The exit status is 1 if any row is out of tolerance.

VARWATCH_MARKET_DATA=FOLDER python -m benchmarks.validation
"""

import os
import sys
import time
from pathlib import Path

from benchmarks.validation import coverage, document, fits, mentel, papers, pekasiewicz, stachura
from benchmarks.validation.checks import PAPER_SAMPLES, Check, check_table

PAGE = Path(__file__).resolve().parents[2] / "docs" / "validation.md"
SEED = 0
COVERAGE_WINDOWS = 10_000


def validate(folder: Path) -> tuple[dict[str, str], list[Check]]:
    """The page's generated blocks by name, and every check in them."""
    lambdas = papers.fit_lambdas(folder)
    groups = {
        "mentel": papers.mentel(lambdas),
        "stachura": papers.stachura(folder),
        "dudzinski": papers.dudzinski(folder),
        "pekasiewicz": papers.pekasiewicz(folder),
        "fits": fits.fits(folder) + fits.unit_variance(),
        "stachura_simulation": [
            check for xi in stachura.MEDIANS for check in stachura.study(xi, PAPER_SAMPLES, SEED)
        ],
        "pekasiewicz_simulation": [
            check for name in pekasiewicz.ROWS for check in pekasiewicz.study(name, PAPER_SAMPLES, SEED)
        ],
    }
    covered = [one for days in coverage.LOOKBACKS for one in coverage.measure(days, COVERAGE_WINDOWS, SEED)]
    checks = [check for group in groups.values() for check in group]
    checks += [one.check for one in covered if one.check]
    blocks = {name: check_table(group) for name, group in groups.items()} | {
        "summary": document.summary(checks),
        "lambdas": papers.distant_lambdas(lambdas, papers.fit_lambdas(folder, least_ged_shape=None)),
        "coverage": coverage.coverage_table(covered),
        "mentel_study": mentel.report(mentel.study(folder)),
    }
    return blocks, checks


def main() -> int:
    folder = Path(os.environ.get("VARWATCH_MARKET_DATA", ""))
    if not (os.environ.get("VARWATCH_MARKET_DATA") and (folder / "studies").is_dir()):
        print(
            "Set VARWATCH_MARKET_DATA to the folder of market data: see docs/validation.md.", file=sys.stderr
        )
        return 2
    blocks, checks = validate(folder)
    PAGE.write_text(document.fill(PAGE.read_text(encoding="utf-8"), blocks), encoding="utf-8")
    print(f"{blocks['summary']}\nWrote {PAGE} in {time.process_time():.0f} s of CPU time.")
    return 0 if all(check.holds for check in checks) else 1


if __name__ == "__main__":
    sys.exit(main())
