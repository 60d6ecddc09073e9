"""Running a command, and printing a figure beside its target."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

COMMAND = (sys.executable, "-m", "batch")


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_bytes: int  # resident memory of the command and its workers together
    result: dict[str, Any]

    @property
    def gigabytes(self) -> float:
        return self.peak_bytes / 1e9


def varwatch(folder: Path, *arguments: object, **environment: str) -> Measured:
    folder.mkdir(parents=True, exist_ok=True)
    command, peak = [*COMMAND, *map(str, arguments), "--json"], 0
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = psutil.Popen(command, cwd=folder, stdout=out, stderr=log, env=os.environ | environment)
        while True:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(True))))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.25)
                break
        seconds = time.perf_counter() - started
        out.seek(0), log.seek(0)
        if status:
            sys.exit(f"{' '.join(command)} ended with status {status}:\n{log.read()}")
        return Measured(seconds, peak, json.load(out))


def median_seconds(folder: Path, *arguments: str) -> float:
    times = []
    for _ in range(5):
        started = time.perf_counter()
        subprocess.run([*COMMAND, *arguments], cwd=folder, capture_output=True, check=True)
        times.append(time.perf_counter() - started)
    return sorted(times)[2]


def show(
    what: str, value: float, unit: str, *, most: float | None = None, least: float | None = None
) -> None:
    verdict = ""
    if most is not None:
        verdict = f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
    elif least is not None:
        verdict = f"at least {least:g}: {'met' if value >= least else 'MISSED'}"
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{what:<72}{figure:>11} {unit:<7}{verdict}".rstrip(), flush=True)


def show_stages(measured: Measured) -> None:
    print(
        "    "
        + ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in measured.result["timings"].items())
    )
