"""What the headings of a table say: the names of curves, and which columns are none."""

import re
from collections import Counter

import numpy as np

from .cells import number

ROW_LETTERS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"]
WELL = re.compile(r"(?:[A-Z]|A[A-F]) ?\d\d?", re.I)

# Exports garble the degree sign in many ways, but a Greek letter after T belongs to a name.
_DEGREES = r"(?:[^\x00-\x7fΑ-ω]{1,3}|\?|deg(?:rees?)? ?)"
_CONDITIONS = re.compile(
    rf"(?:\w+ )?temp(?:[eé]rat\w+)?[\W_]*(?:in )?(?:{_DEGREES}? ?[CFK]|celsius|\(.*\)|\[.*\])?\W*"
    rf"|T ?{_DEGREES}(?:C| .*)?|T[ _/]*[(\[]?{_DEGREES}?C(?<!TC)[)\]]?|[(\[]?{_DEGREES}C[)\]]?"
    r"|(?:C?O2|humidity)\W*%\W*|(?:kinetic )?(?:cycles?|zyklus)[\W_]*(?:n[or]|number)?\W*",
    re.I,
)
_BOOKKEEPING = re.compile(
    r"(?:kinetic )?(?:read(?:ing)?s?|repeat|measurement|point|frame|index|row|step|plate|well"
    r"|wavelength(?:\(s\))?|unnamed: 0|sample|name|id|n|)[\W_]*(?:n[or]|number|nm)?\W*",
    re.I,
)


def well_name(text: str) -> str | None:
    """B2 for B2, b02 or B 2; None for what is no well."""
    match = re.fullmatch(r"([A-Z]|A[A-F]) ?0?([1-9]\d?)", text.strip().upper())
    return match[1] + match[2] if match else None


def is_bookkeeping(headings: list[str], values: np.ndarray) -> bool:
    """Whether a column holds temperatures, cycle numbers or the like."""
    if any(_CONDITIONS.fullmatch(heading[:80]) for heading in headings):
        return True
    name = next(filter(None, headings), "")[:80]
    values = values[np.isfinite(values)]
    if name == "T" and len(values):
        return bool(values.min() > 3 and values.max() < 60 and np.ptp(values) < 3)
    if not _BOOKKEEPING.fullmatch(name):
        return False
    if len(set(values)) > 1 and values[0] in (0, 1):  # in a list of wells, a count starts over
        return bool((np.isin(np.diff(values), (0, 1)) | (values[1:] == values[0])).all())
    return bool(re.match("plate|wavelength", name, re.I)) and len(set(values)) == 1


def choose_names(lines: list[list[str]], main: int) -> list[str]:
    """Names from lines of headings: wells if there are any, else the line that tells most apart."""
    joined = [
        [f"{letter}{number(digits):g}" for letter, digits in zip(upper, lower, strict=True)]
        for upper, lower in zip(lines, lines[1:], strict=False)
        if all(letter in ROW_LETTERS for letter in upper) and all(map(number, lower))
    ]
    nearest_first = lines[main:] + lines[:main][::-1]
    for line in joined + nearest_first:
        if all(map(WELL.fullmatch, line)) and len(set(line)) == len(line):
            return line
    if all(lines[main]) and len(set(lines[main])) > 1 and main == 0:
        return lines[main]
    best = max(nearest_first, key=lambda line: len(set(line) - {""}))
    if len(set(best)) < len(best):
        for upper, lower in list(zip(lines, lines[1:], strict=False))[::-1]:
            groups = list(upper)
            for index in range(1, len(groups)):  # a merged cell has its text in the first only
                groups[index] = groups[index] or groups[index - 1]
            paired = [" ".join(pair).strip() for pair in zip(groups, lower, strict=True)]
            if len(set(paired)) == len(paired):
                return paired
    return best


def make_unique(names: list[str]) -> list[str]:
    names = [name or f"curve {index + 1}" for index, name in enumerate(names)]
    taken, seen = set(names), Counter[str]()
    unique = []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} #{seen[name]}" in taken:
                seen[name] += 1
            name = f"{name} #{seen[name]}"
        unique.append(name)
    return unique
