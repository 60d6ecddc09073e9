"""numba's cache of a kernel's compiled code, without the wait for a compiler that is not needed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):
    """numba readies its whole compiler before it looks in the cache, which takes longer than a night's fits.

    Compiled code needs only numba's runtime. `before_compiling` is called if there is no such code.
    """

    def __init__(
        self, function: Callable[..., Any], folder: Path, before_compiling: Callable[[], None]
    ) -> None:
        settings: Any = config
        previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            settings.CACHE_DIR = previous
        self._before_compiling = before_compiling

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            if (compiled := self._load_overload(sig, target_context)) is not None:
                return compiled
        self._before_compiling()
        return None
