"""How the kernels are compiled and cached. Every numba flag of the project is set here.

With the environment variable NUMBA_DISABLE_JIT=1 nothing is compiled, and a debugger can step
through any run. With NUMBA_BOUNDSCHECK=1 the compiled code checks every index.
"""

import _thread
import hashlib
import random
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from traceback import walk_tb
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

OPTIONS: dict[str, Any] = {
    # A division by 0 gives infinity, as in NumPy. A rate of 0 then needs no case of its own.
    "error_model": "numpy",
    # Small functions are folded into their callers, where a call would cost more than they do.
    "forceinline": True,
    # No C program calls the kernels, and the wrapper for one would only lengthen the compiling.
    "no_cfunc_wrapper": True,
    # Sums may be reordered, and divisions become products; infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}

SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
# numba's cache would otherwise hand out unchecked code to a program that asks for checks.
CHECKED = b"checked" if numba.config.BOUNDSCHECK else b""  # type: ignore[attr-defined]
DIGEST = hashlib.sha256(SOURCES + CHECKED).hexdigest()[:12]
PLAIN_PYTHON = numba.config.DISABLE_JIT  # type: ignore[attr-defined]
NUMPYS_GENERATOR = threading.Lock()


def if_numba_takes(**options: Any) -> dict[str, Any]:
    try:
        numba.njit("void()", **options)(lambda: None)
    except Exception:
        return {}
    return options


# For code that makes no arrays. Counting the references to its slices would make a run with
# `k_hyd` or `k_wear` up to 1.7 times as long. The option is private to numba, and so may go.
NO_COUNTING = if_numba_takes(_nrt=False)


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a function that Python calls, with a cache where a folder is writable."""
    if PLAIN_PYTHON:
        return np.errstate(all="ignore")(function)  # as quiet about infinities as compiled code

    # numba's cache watches the function's own file alone, but files it under this name.
    function.__qualname__ += f"_{DIGEST}"
    flags: Any = OPTIONS | {"nogil": True} | options  # so that a sweep's threads run side by side
    uncached = numba.njit(**flags)(function)
    cached = numba.njit(cache=True, **flags)
    try:
        compiled = cached(function)
    except RuntimeError:  # no folder is writable
        compiled = uncached

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        for _ in range(2):
            try:
                return compiled(*arguments, **named)
            except Exception as error:
                if not comes_from_the_cache(error):
                    raise  # the kernel may have changed its state, and must not run again
            with suppress(OSError, RuntimeError):
                cached(function).recompile()  # with nothing compiled, this only empties the cache
        return uncached(*arguments, **named)

    vars(call).update(py_func=function, stats=compiled.stats)
    # For compiled callers, whose own cache then holds this function too.
    overload(call, jit_options=flags, strict=False)(lambda *arguments: function)
    return call


def comes_from_the_cache(error: Exception) -> bool:
    """Whether numba failed to read or to write its cache, which it does before the kernel begins.

    An error that a program's alarm raises meanwhile is the program's.
    """
    modules = [frame.f_globals.get("__name__") for frame, _ in walk_tb(error.__traceback__)]
    return "numba.core.caching" in modules and not isinstance(error, TimeoutError)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit` for a large function that makes no arrays."""
    return jit(function, forceinline=False, **NO_COUNTING)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function into the kernels that call it. From Python it stays plain Python."""
    return register_jitable(**OPTIONS, **NO_COUNTING)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """`inner` for a function that calls many others, which saves compiling them all once more."""
    return numba.njit(inline="always", **OPTIONS)(function)


def with_own_generator(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel that seeds `np.random`, and leave the program's random numbers as they were.

    A NumPy Generator would be plainer, but Ctrl-C can crash Python while numba unpacks one.
    """
    if not PLAIN_PYTHON:
        return in_a_thread(function, *arguments)  # numba gives each thread a generator of its own
    with NUMPYS_GENERATOR:
        before = np.random.get_state()
        try:
            return function(*arguments)
        finally:
            np.random.set_state(before)


def in_a_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new thread, and wait for it.

    Ctrl-C can break the Python code in which a `threading.Thread` or a pool waits, and leave it
    hanging. The standard library's low-level thread and a plain lock have no such code.
    """
    results: list[Any] = []
    errors: list[BaseException] = []
    running = threading.Lock()

    def work() -> None:
        try:
            results.append(function(*arguments))
        except BaseException as error:
            errors.append(error)
        finally:
            running.release()

    running.acquire()
    _thread.start_new_thread(work, ())
    try:
        running.acquire()  # waits until `work` has released it
    finally:  # after Ctrl-C, wait too, so that Python does not exit while the kernel runs
        while not (results or errors):
            time.sleep(0.001)
    if errors:
        raise errors[0]
    return results[0]


class NumpysStream(random.Random):
    def random(self) -> float:
        return np.random.random()


# numba draws from a gamma distribution by Python's method, and not by NumPy's.
random_gamma: Any = NumpysStream().gammavariate if PLAIN_PYTHON else np.random.gamma


class Announcer(event.Listener):
    """Says once that the wait is for the compiler. Loading from the cache does not come here."""

    announced = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        is_ours = str(module).startswith(("mtcore.", "mtplate."))
        if is_ours and sys.stderr and not self.announced:
            print("mtcore is compiling, which takes some seconds, once.", file=sys.stderr)
            self.announced = True

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", Announcer())
