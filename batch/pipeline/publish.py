"""The reporting stage, as a run sees it."""

import datetime as dt
from pathlib import Path

from batch.pipeline.archive import check_report_folder
from batch.pipeline.record import Run
from batch.pipeline.workers import Workers

__all__ = ["check_report_folder", "publish_report"]


def publish_report(
    run: Run, workers: Workers, first: dt.date | None = None, last: dt.date | None = None
) -> Path:
    """The path of the first page. `first` and `last` bound the ranking."""
    # Imported here, so that a run with no report does not wait for matplotlib.
    from batch.pipeline.render import render_report

    return render_report(run, workers, (first, last))
