"""Telling whether a measure or a law is the one that filled a store: by its code and its results.

Neither would do alone. Code does not show a changed global or file, and a few points computed again
do not show a threshold that has been moved a little. Saved stores hold these hashes, so the way in
which they are made cannot change.
"""

import dis
import functools
import hashlib
import inspect
import math
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..measures import MEASURES
from ..model import Parameters, Start
from .chunks import Chunk, Job, as_text, machine_failed, run_chunk

OUR_OWN = ("mtcore.", "mtplate.")
PROBES = 5  # stored points that are computed again, for each measure
ROUNDING = 1e-9  # the share by which a result may differ, from one processor to another
SOLVER_ERROR = 0.01  # the same, from one version of the solver to another


def fingerprint(measure: Any) -> str:
    if measure in MEASURES.values():
        return measure.__name__
    return hashlib.sha256(spelled_out(measure, {}).encode()).hexdigest()


def fingerprint_of_laws(laws: Mapping[str, Any]) -> str:
    """A law is often a line around a global number, so the globals that it reads count too."""
    return fingerprint([(name, law, globals_of(law, set())) for name, law in laws.items()])


def globals_of(function: Any, seen: set[str]) -> list[Any]:
    """Their values, and those that any function among them reads from the same module."""
    if not isinstance(function, FunctionType):
        return []
    found = []
    for name in names_in(function.__code__):
        if name in function.__globals__ and name not in seen:
            seen.add(name)
            value = function.__globals__[name]
            is_own = getattr(value, "__globals__", None) is function.__globals__
            found.append([value, globals_of(value, seen) if is_own else []])
    return found


def names_in(code: CodeType) -> list[str]:
    loads = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    inner = [names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return sum(inner, loads)


def spelled_out(thing: Any, seen: dict[int, Any]) -> str:
    """All that `thing` holds, with no address and no abridged array, as `repr` has them."""
    if isinstance(thing, ModuleType | type):
        return thing.__name__
    if isinstance(thing, set | frozenset):
        return str(sorted(spelled_out(member, dict(seen)) for member in thing))
    if id(thing) in seen:
        return "again"
    if hasattr(thing, "__dict__"):
        seen[id(thing)] = thing
    if (parts := parts_of(thing)) is None:
        return re.sub(r" at 0x\w+>", ">", repr(thing))
    return f"{type(thing).__name__}({','.join(spelled_out(part, seen) for part in parts)})"


def parts_of(thing: Any) -> list[Any] | None:
    if isinstance(thing, FunctionType):
        if str(thing.__module__).startswith(OUR_OWN):  # its code may change with the version
            return [thing.__name__]
        code: Any = thing.__code__
        if code.co_name != "<lambda>":  # whose source is its whole line, shared with others
            with suppress(OSError):
                code = inspect.getsource(code)  # unlike bytecode, the same in every Python
        return [code, thing.__defaults__, thing.__kwdefaults__, held_by(thing)]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, list | tuple):
        return list(thing)
    if hasattr(thing, "__array__"):
        array = np.asarray(thing)
        values = array.tolist() if array.dtype == object else array.tobytes()
        labels = getattr(thing, "axes", None), getattr(thing, "indexes", None)  # pandas, xarray
        return [array.dtype.str, array.shape, values, labels]
    if hasattr(thing, "__wrapped__"):  # cached or compiled
        return [thing.__wrapped__]
    if isinstance(thing, Parameters | Start):  # as it was before these two fields
        is_young = [("diffusion", 0), ("population", None)]
        return [dict(item for item in vars(thing).items() if item not in is_young), None]
    if hasattr(thing, "__dict__"):
        return [vars(thing), vars(type(thing)).get("__call__")]
    return None


def held_by(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def fingerprint_of_format_1(measure: Any) -> str:
    def as_then(text: str) -> str:  # Parameters and Start had no fields beyond the paper's
        return re.sub(r", (k_hyd|sites)=0\.0(, \w+=([\d.]+|None))*\)", ")", text)

    if isinstance(measure, functools.partial):
        return as_then(f"{fingerprint_of_format_1(measure.func)}{measure.args}{measure.keywords}")
    if measure in MEASURES.values():
        return measure.__name__
    try:
        text = inspect.getsource(measure) + as_then(f"{measure.__defaults__}{held_by(measure)}")
    except (OSError, TypeError, AttributeError):
        code = getattr(measure, "__code__", None)
        text = as_then(repr((code.co_code, code.co_names, code.co_consts) if code else measure))
    return hashlib.sha256(text.encode()).hexdigest()


def changed_measure(job: Job, table: Chunk, stored: np.ndarray, same_version: bool) -> str | None:
    """The name of a user's measure that no longer gives what is stored, if there is one."""
    if job.plan.method == "particles" and not same_version:
        return None  # another version may draw other filaments from a seed, so only code can tell
    for name, measure in (job.measures or {}).items():
        if measure in MEASURES.values():
            continue
        column = table.get(name, np.full(len(table["failure"]), np.nan))
        # From the least stored value to the greatest, and so not all in one corner of the grid.
        ranked = stored[np.argsort(column[stored], kind="stable")]
        count = min(PROBES, math.ceil(len(stored) / 4) + 1)
        probes = np.unique(ranked[np.linspace(0, len(ranked) - 1, count).astype(int)])
        again = run_chunk(job, job.points.rows(probes), None)
        if machine_failed(again):
            continue
        old = column[probes]
        new = again.get(name, np.full(len(probes), np.nan))
        if not same_version and np.any(again.get("accurate_until", np.inf) < job.plan.times[-1]):
            continue  # past that time, two versions need not agree at all
        if same_version and differing(old, new, ROUNDING).any():
            return name
        # Another solver errs differently, and may tip a sensitive point over, but not most.
        if differing(old, new, SOLVER_ERROR, job.plan.options.get("tol", 0)).mean() > 0.5:
            return name
        if count := differing(old, new, SOLVER_ERROR).sum():
            message = f"the measure {name} differs from the store at {count} of "
            message += f"{len(probes)} points tried; if it has been changed, name a new folder"
            warnings.warn(message, stacklevel=5)
    return None


def has_changed_laws(job: Job, table: Chunk, stored: np.ndarray) -> bool:
    """Whether a few stored points now come out otherwise, as when a law reads a file."""
    if not job.laws:
        return False
    probes = np.unique(stored[[0, len(stored) // 2, -1]])
    again = run_chunk(job, job.points.rows(probes), None)
    pairs = [(table[name][probes], new) for name, new in again.items() if name in table]
    numbers = [(old, new) for old, new in pairs if old.shape == new.shape and new.dtype == float]
    return not machine_failed(again) and any(differing(*pair, ROUNDING).any() for pair in numbers)


def differing(old: np.ndarray, new: np.ndarray, share: float, least: float = 1e-12) -> np.ndarray:
    if old.dtype != float or new.dtype != float:
        return as_text(old) != as_text(new)
    size = np.abs(old[np.isfinite(old)]).max(initial=0)
    return ~np.isclose(old, new, rtol=0, atol=max(share * size, least), equal_nan=True)
