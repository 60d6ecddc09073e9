"""The cache of compiled code, seen from fresh processes on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import batch

ALL_METHODS = """
import hashlib, numpy as np
from batch.models import METHODS, forecast_windows, make_model
windows = np.random.default_rng(0).standard_t(4, (20, 101)) / 100
results = forecast_windows(windows, range(20), map(make_model, METHODS), [0.95, 0.99]).values()
print(hashlib.sha256(np.hstack([np.hstack([r.var, r.es, r.fitted]) for r in results]).tobytes()).hexdigest())
"""
PROBE = """
from batch.models.kernels.callee import value
from batch.models.kernels.jit import kernel
@kernel
def probe(out):
    out[0] = value()
"""
CALLEE = "from batch.models.kernels.jit import helper\n@helper\ndef value():\n    return {}\n"
CALL = (
    "import numpy as np; from batch.models.kernels.probe import probe; x = np.zeros(1); probe(x); print(x[0])"
)


@pytest.fixture
def kernels(tmp_path):
    shutil.copytree(
        Path(batch.__file__).parent, tmp_path / "batch", ignore=shutil.ignore_patterns("__pycache__")
    )
    folder = tmp_path / "batch/models/kernels"
    (folder / "probe.py").write_text(PROBE)
    (folder / "callee.py").write_text(CALLEE.format(1.0))
    (tmp_path / "tmp").mkdir()
    return folder


def run(root, code):
    """The last line printed, and whether anything was compiled and saved."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    environment = {**kept, "HOME": str(root / "home"), "TMPDIR": str(root / "tmp"), "NUMBA_DEBUG_CACHE": "1"}
    command = [sys.executable, "-B", "-c", code]
    output = subprocess.run(command, cwd=root, env=environment, text=True, stdout=subprocess.PIPE, check=True)
    return output.stdout.splitlines()[-1], "data saved" in output.stdout


def block(path):
    """A file where a folder should be stops even root, as permissions would not."""
    path.write_text("")


def test_a_read_only_install_caches_at_home_and_gives_the_same_bits(kernels, tmp_path):
    block(kernels / "__pycache__")
    digest, compiled = run(tmp_path, ALL_METHODS)
    assert compiled
    assert run(tmp_path, ALL_METHODS) == (digest, False)
    assert list((tmp_path / "home/.cache/varwatch").rglob("*.nbc"))


def test_a_change_to_a_callee_in_another_file_is_noticed(kernels, tmp_path):
    assert run(tmp_path, CALL) == ("1.0", True)
    (kernels / "callee.py").write_text(CALLEE.format(2.0))
    assert run(tmp_path, CALL) == ("2.0", True)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX owners")
def test_with_no_home_only_a_private_temporary_folder_is_used(kernels, tmp_path):
    block(kernels / "__pycache__")
    block(tmp_path / "home")
    assert run(tmp_path, CALL) == ("1.0", True)
    (tmp_path / f"tmp/varwatch-{os.getuid()}").chmod(0o777)
    (kernels / "callee.py").write_text(CALLEE.format(2.0))
    assert run(tmp_path, CALL) == ("2.0", False)


def test_cached_code_runs_without_readying_the_compiler(kernels, tmp_path):
    code = CALL + "; import sys; print(x[0], 'numba.np.arraymath' in sys.modules)"
    assert run(tmp_path, code) == ("1.0 True", True)
    assert run(tmp_path, code) == ("1.0 False", False)


def test_listing_the_methods_does_not_import_numba(kernels, tmp_path):
    assert run(tmp_path, "import sys, batch.models; print('numba' in sys.modules)")[0] == "False"
