"""How soon a command answers."""

from benchmarks.service.grid import Study
from benchmarks.service.measure import median_seconds, show, varwatch


def start_up(study: Study) -> None:
    folder = study.database.parent
    show("varwatch --help", median_seconds(folder, "--help"), "s", most=0.5)
    show("varwatch status", median_seconds(folder, "status"), "s", most=1.5)
    empty = {"NUMBA_CACHE_DIR": str(study.folder / "kernels"), "MPLCONFIGDIR": str(study.folder / "fonts")}
    show(
        "The first demo, compile included",
        varwatch(study.folder / "demo", "demo", **empty).seconds,
        "s",
        most=90,
    )
    show("  with the kernels cached", varwatch(study.folder / "demo-again", "demo", **empty).seconds, "s")
