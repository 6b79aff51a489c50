"""How the kernels are compiled and cached."""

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
    # Sums may be reordered, so that they vectorise; infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
}
SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
DIGEST = hashlib.sha256(SOURCES).hexdigest()[:12]


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a function that Python calls, with a cache where a folder is writable."""
    # numba's cache watches the function's own file alone, but files it under this name.
    function.__qualname__ += f"_{DIGEST}"
    try:
        return numba.njit(cache=True, nogil=True, **OPTIONS, **options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **OPTIONS, **options)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit` for a function that makes no arrays, and so need not count references to them."""
    return jit(function, _nrt=False)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function into the kernels that call it. From Python it stays plain Python."""
    return register_jitable(_nrt=False, **OPTIONS)(function)


class Notice(event.Listener):
    """Says once that the wait is for the compiler. Loading from the cache is silent."""

    given = False

    def on_start(self, compilation: event.Event) -> None:
        ours = compilation.data["dispatcher"].py_func.__qualname__.endswith(DIGEST)
        if ours and not self.given and sys.stderr:
            self.given = True
            print(
                "mtcore is compiling; this takes some seconds, once.", file=sys.stderr, flush=True
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", Notice())
