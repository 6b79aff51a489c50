"""What the form says, and how it reads what is typed."""

import html
import re

import xarray as xr

from .. import plot

STALE = "<b style='color:#c62828'>The result below is stale: a setting has changed. Press Fit.</b>"
HOW_TO_CHOOSE = "To leave out one curve, Ctrl-click it (⌘ on a Mac). A plain click keeps only it."
ONLY_A_PICTURE = (
    "<p><b>This is only a picture of the curves with which the form opens. To get the form, "
    "run this cell again in JupyterLab: click its code, and press Shift+Enter.</b></p>"
    "<img alt='The curves with which the form opens' src='data:image/png;base64,{}'>"
)
# The field that stands for each of Python's arguments.
FIELDS = {
    "interval": "interval (min)",
    "time_unit": "unit of time",
    "decimal": "decimal mark",
    "layout": "curves run in",
    "conditions": "conditions are in",
    "doses": "doses are in",
} | {name: name for name in ("table", "sheet", "cells", "encoding", "blanks")}
ARGUMENT = re.compile(rf"(pass )?\b({'|'.join(FIELDS)})=( (?=one|its|wells)|(?=[^ ,;:)<]))?")
WORDS = {
    "dead_time": "the dead time",
    "compare()": "the mechanism “compare them all”",
    "with window": "with “from (min)” and “to (min)”",
    "and window": "and the times “from” and “to”",
    "or give start": "or fill in “tubulin (µM)”",
}


def in_own_words(message: str) -> str:
    """Name the form's fields where a message names Python's arguments."""

    def field(found: re.Match[str]) -> str:
        verb, to = "set " if found[1] else "", "" if found[3] is None else " to "
        return f"{verb}“{FIELDS[found[2]]}”{to}"

    for theirs, ours in WORDS.items():
        message = message.replace(theirs, ours)
    return ARGUMENT.sub(field, message)


def numbers(name: str, text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(", ", " ").split() or [""]]
    except ValueError:
        found = repr(text) if text else "empty"
        raise ValueError(
            f"{name} is {found}; write numbers like 7.5, with spaces between"
        ) from None


def one_number(name: str, text: str) -> float:
    first, *others = numbers(name, text)
    if others:
        raise ValueError(f"{name} is {text!r}; write one number, like 7.5")
    return first


def as_plain_text(message: str) -> str:
    return html.unescape(re.sub("<.*?>", "", message.replace("<br>", "\n")))


def describe(curves: xr.DataArray) -> str:
    """Say in one line what was read from a file.

    Parameters
    ----------
    curves : xarray.DataArray
        The signal over `curve` and `t` in minutes, as `read_curves` or `with_layout` returns it.

    Returns
    -------
    str
        The file's name, the numbers of curves, times and gaps, and the span of time. With a layout
        it also has the number of conditions, and the wells that were taken as blanks.
    """
    t = curves.t.values
    words = (
        f"{curves.attrs.get('file', 'curves')}: {curves.sizes['curve']} curves at {len(t)} times, "
        f"from {t[0]:g} to {t[-1]:g} min, with {int(curves.isnull().sum())} gaps"
    )
    if "condition" in curves.coords:
        words += f", in {len(plot.replicates(curves))} conditions"
        if blanks := curves.condition.attrs.get("blanks"):
            words += f"; taken as blanks: {blanks}"
    return words
