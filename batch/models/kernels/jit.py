"""How kernels are compiled, and where the compiled code is kept.

numba's own cache notices a change only in a kernel's own file, and fails if it has nowhere to
write. So its folder is a `CodeCache`, which is named after the contents of every file in this package.
"""

import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from batch.caches import CodeCache

_CACHE = CodeCache(Path(__file__).parent)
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
    """A helper that is copied into its caller, which spares a tight loop the call."""
    _unregistered.append((function, {**_OPTIONS, "forceinline": True}))
    return function


def _compile(function: Callable[..., Any]) -> Any:
    import numba

    from batch.models.kernels.cache import KernelCache

    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    if _CACHE.folder:
        with _LOCK:
            dispatcher._cache = KernelCache(function, _CACHE.folder, _register_callees)
    else:
        _register_callees()
    return dispatcher


def _register_callees() -> None:
    from numba.extending import register_jitable

    from batch.models.kernels import simd  # noqa: F401

    with _LOCK:
        while _unregistered:
            callee, options = _unregistered.pop()
            register_jitable(**options)(callee)
