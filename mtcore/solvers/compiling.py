"""How the kernels are compiled and cached."""

import gc
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    # Sums may be reordered, and divisions become products; infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}
SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
DIGEST = hashlib.sha256(SOURCES).hexdigest()[:12]


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a function that Python calls, with a cache where a folder is writable."""
    # numba's cache watches the function's own file alone, but files it under this name.
    function.__qualname__ += f"_{DIGEST}"
    try:
        return numba.njit(cache=True, nogil=True, **OPTIONS | options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **OPTIONS | options)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit` for a large function that makes no arrays, and so need not count references to them."""
    return jit(function, _nrt=False, forceinline=False)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function into the kernels that call it. From Python it stays plain Python."""
    return register_jitable(_nrt=False, **OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """`inner` for a function that calls many others, which saves compiling them all once more."""
    return numba.njit(inline="always", **OPTIONS)(function)


class Compilation(event.Listener):
    """Says once that the wait is for the compiler. Loading from the cache does not come here."""

    announced = collecting = False

    def on_start(self, compilation: event.Event) -> None:
        if is_ours(compilation):
            # Searching the compiler's many objects for garbage would add a tenth to the wait.
            self.collecting = self.collecting or gc.isenabled()
            gc.disable()
            if sys.stderr and not self.announced:
                print("mtcore is compiling, which takes some seconds, once.", file=sys.stderr)
            self.announced = True

    def on_end(self, compilation: event.Event) -> None:
        if is_ours(compilation) and self.collecting:
            self.collecting = False
            gc.enable()


def is_ours(compilation: event.Event) -> bool:
    return compilation.data["dispatcher"].py_func.__qualname__.endswith(DIGEST)


event.register("numba:compile", Compilation())
