"""Renders the report and puts it in place."""

from pathlib import Path

from batch.pipeline.record import Run
from batch.pipeline.workers import Workers


def check_report_folder(out: Path) -> None:
    pass


def publish_report(run: Run, workers: Workers) -> Path | None:
    return None
