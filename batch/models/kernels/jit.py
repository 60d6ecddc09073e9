"""How kernels are compiled, and where the compiled code is kept.

numba's own cache notices a change only in a kernel's own file, and fails at import if it has nowhere to
write. So the cache folder is chosen here, and named after the contents of every file in this package.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

_PACKAGE = Path(__file__).parent
# Without reference counting (_nrt), passing an array to a function costs nothing.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile, on first use, a function that Python calls. The result is cached on disk if possible."""
    folder = _cache_folder()
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    settings: Any = numba.config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        settings.CACHE_DIR = previous


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as part of them."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that is copied into its caller, so that the loop around it can be vectorised."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@cache
def _cache_folder() -> Path | None:
    sources = b"".join(path.read_bytes() for path in sorted(_PACKAGE.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    for parent in _cache_parents():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
        except OSError:
            continue
        return parent / name
    return None


def _cache_parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):  # a user with no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "varwatch"
    if hasattr(os, "getuid"):
        with suppress(OSError):
            folder = Path(tempfile.gettempdir()) / f"varwatch-{os.getuid()}"
            folder.mkdir(mode=0o700, exist_ok=True)
            # Cached code gets executed, so the folder must be one that nobody else can write.
            if (found := folder.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
                yield folder
