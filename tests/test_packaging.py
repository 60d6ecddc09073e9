"""The demo, from a built wheel and outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support import query, run_process

ROOT = Path(__file__).resolve().parents[1]


def test_the_demo_runs_from_a_wheel(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site 100%")
    # The checkout's compiled kernels are keyed by path, so a small grid keeps this from compiling them all.
    settings = (site / "batch/demo_data/varwatch.toml").read_text()
    (tmp_path / "small.toml").write_text(
        settings.replace("[grid]", '[grid]\nmethods = ["historical"]\nsymbols = ["EUR", "FX BOOK"]')
    )
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    where = subprocess.check_output(
        [sys.executable, "-c", "import batch; print(batch.__file__)"], text=True, **options
    )
    assert where.startswith(str(site))

    finished = run_process("demo", "--config", "small.toml", "--workers", 1, **options)
    assert finished.status == 0, finished.stderr
    assert "National Bank of Poland" in finished.stdout and "varwatch-demo/index.html" in finished.stdout
    assert list(tmp_path.glob("varwatch-demo/latest/pack-*.xlsx"))
    suggested = finished.stdout.split('"')[-2]
    assert (
        query(str(tmp_path / "varwatch-demo/demo.db"), suggested)["breached"][0] == 2
    )  # the euro and the portfolio
