"""The cache of compiled templates, seen from fresh processes."""

import os
import subprocess
import sys

RENDER = """
import sys
from pathlib import Path
from batch.reports import html
html.resource_folder = lambda name: Path(sys.argv[1])
print(html.render("page.html", name="<b>"))
"""


def test_a_changed_template_or_a_damaged_cache_is_compiled_again(tmp_path):
    def rendered():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", RENDER, tmp_path], env=environment, text=True)

    (tmp_path / "page.html").write_text("one {{ name }}")
    assert rendered() == "one &lt;b&gt;\n"
    (compiled,) = tmp_path.glob("cache/*/*")
    written = compiled.stat().st_mtime_ns
    assert rendered() == "one &lt;b&gt;\n" and compiled.stat().st_mtime_ns == written
    (tmp_path / "page.html").write_text("two {{ name }}")
    assert rendered() == "two &lt;b&gt;\n"
    whole = compiled.read_bytes()
    for length in (0, 15, 30, 100):
        compiled.write_bytes(whole[:length])
        assert rendered() == "two &lt;b&gt;\n" and compiled.stat().st_size > length
