"""How kernels are compiled, and where the compiled code is kept.

numba's own cache notices a change only in a kernel's own file, and fails if it has nowhere to
write. So the cache folder is chosen here, and named after the contents of every file in this package.
"""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

_PACKAGE = Path(__file__).parent
# Taken at import, so that a daemon upgraded while it runs cannot file old code under the new name.
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(_PACKAGE.glob("*.py"))))).hexdigest()[:16]
# Without reference counting (_nrt), passing an array to a function costs nothing.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_LOCK = threading.Lock()
_unregistered: list[tuple[Callable[..., Any], dict[str, Any]]] = []

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls. numba is slow to import, so that waits for the first call."""
    compiled = cache(lambda: _compile(function))

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        return compiled()(*args, **kwargs)

    return call


def helper(function: F) -> F:
    """Let kernels call a function. It is compiled and cached as part of them."""
    _unregistered.append((function, _OPTIONS))
    return function


def inlined(function: F) -> F:
    """A helper that is copied into its caller, so that the loop around it can be vectorised."""
    _unregistered.append((function, {**_OPTIONS, "forceinline": True}))
    return function


def _compile(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    settings: Any = numba.config
    with _LOCK:
        while _unregistered:
            callee, options = _unregistered.pop()
            register_jitable(**options)(callee)
        folder = _cache_folder()
        previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder or "")
        try:
            return numba.njit(cache=folder is not None, **_OPTIONS)(function)
        finally:
            settings.CACHE_DIR = previous


@cache
def _cache_folder() -> Path | None:
    name = f"kernels-{_DIGEST}"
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
