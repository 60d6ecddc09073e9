"""The reporting stage, as a run sees it."""

import datetime as dt
from importlib import import_module
from pathlib import Path

from batch.pipeline.record import Run
from batch.pipeline.report.archive import check_report_folder
from batch.pipeline.workers import Workers

__all__ = ["check_report_folder", "import_renderer", "publish_report"]


def publish_report(
    run: Run, workers: Workers, first: dt.date | None = None, last: dt.date | None = None
) -> Path:
    """Publish the report, and give the path of its first page. `first` and `last` bound the ranking."""
    # Imported only now, so that a run with no report does not wait for it, and everywhere at once.
    for _ in range(workers.size):
        workers.submit(import_renderer)
    from batch.pipeline.report.render import render_report

    return render_report(run, workers, (first, last))


def import_renderer() -> None:
    """Workers that are forked after this need not import it themselves."""
    import_module("batch.pipeline.report.render")
