"""Where compiled kernels and templates are kept between runs."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path


class CodeCache:
    """For code that depends on a package's modules. Its folder is named after their contents."""

    def __init__(self, package: Path) -> None:
        """Make it at import, or a daemon upgraded while it runs could file old code under the new name."""
        digest = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(package.glob("*.py"))))).hexdigest()
        self._package, self._name = package, f"{package.name}-{digest[:16]}"

    @cached_property
    def folder(self) -> Path | None:
        """None if there is nowhere to write."""
        for parent in self._parents():
            try:
                (parent / self._name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=parent / self._name).close()
            except OSError:
                continue
            return parent / self._name
        return None

    def _parents(self) -> Iterator[Path]:
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            yield Path(chosen)
        yield self._package / "__pycache__"
        with suppress(RuntimeError):  # a user with no home
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "varwatch"
        if hasattr(os, "getuid"):
            with suppress(OSError):
                folder = Path(tempfile.gettempdir()) / f"varwatch-{os.getuid()}"
                folder.mkdir(mode=0o700, exist_ok=True)
                # Cached code gets executed, so the folder must be one that nobody else can write.
                if (found := folder.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
                    yield folder
