"""From the bytes of a text file or a workbook to sheets of cells, within the size limits."""

import codecs
import csv
import io
import math
import os
import re
import warnings
import zipfile
from collections import Counter
from datetime import datetime, time, timedelta
from typing import Any, BinaryIO

from .cells import Cell, Sheet, as_text, check_size, number
from .times import duration

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
FALLBACK_ENCODING = "cp1252"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAVE_AS = "save it as .xlsx or CSV"


def read_bytes(source: str | os.PathLike[str] | BinaryIO) -> bytes:
    too_large = f"it is over the limit of {MAX_FILE_BYTES // 10**6} MB: export fewer readings"
    if isinstance(source, str | os.PathLike):
        path = os.path.expanduser(source)
        if not os.path.exists(path):
            raise FileNotFoundError(f"there is no file {path!r}: check the name and the folder")
        if os.path.isdir(path):
            raise ValueError("it is a folder: name a file in it")
        with open(path, "rb") as file:
            return read_bytes(file)
    if isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise TypeError(
            f"path must be a path or a binary file, not {type(source).__name__}: "
            "open files with 'rb', and wrap bytes in io.BytesIO"
        )
    if hasattr(source, "seekable") and source.seekable():
        if source.seek(0, os.SEEK_END) > MAX_FILE_BYTES:
            raise ValueError(too_large)
        source.seek(0)
    data = bytearray()
    while chunk := source.read(1 << 20):
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            raise ValueError(too_large)
    return bytes(data)


def read_grids(
    source: str | os.PathLike[str] | BinaryIO, encoding: str | None = None
) -> dict[str, list[list[str]]]:
    """Each sheet's cells as trimmed text, in rows of equal length. A text file's sheet is ""."""
    sheets, _ = read_sheets(read_bytes(source), encoding, None)
    return {
        sheet.title[7:-3]: [list(map(as_text, row)) for row in sheet.cell[:-1, :-1]]
        for sheet in sheets
    }


def read_sheets(data: bytes, encoding: str | None, decimal: str | None) -> tuple[list[Sheet], bool]:
    """The sheets in a file, and whether its encoding had to be guessed."""
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data), False
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"it is an old .xls workbook, or has a password: {_SAVE_AS}, without one")
    text, guessed = _decode(data, encoding)
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))
    binary = len(re.findall("[\0-\x08\x0e-\x19]", text[:4000])) > 1 + len(text[:4000]) / 50
    if binary or re.match(r"\s*(<\?xml|<html|<!doctype|%PDF)", text, re.I):
        raise ValueError(f"it is neither a text table nor an .xlsx workbook: {_SAVE_AS}")
    return [_read_text(text.replace("\0", ""), decimal)], guessed


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    for mark, marked in _BYTE_ORDER_MARKS.items():
        encoding = encoding or (marked if data.startswith(mark) else None)
    head = data[:2000]
    if not encoding and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), False
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown: try one such as 'cp1250'") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"it is not {encoding} text: pass the right encoding=") from None
    # Digits are the same in every code page, so this guess can spoil names only.
    return data.removeprefix(codecs.BOM_UTF8).decode(FALLBACK_ENCODING, "replace"), True


def _read_text(text: str, decimal: str | None) -> Sheet:
    check_size(text.count("\n"))
    delimiter = _delimiter(text, decimal)
    check_size(text.count("\n") + (text.count(delimiter) if delimiter != " " else 0))
    if delimiter == " ":
        return Sheet.of(_split_at_spaces(text))
    try:
        rows = _collect(csv.reader(io.StringIO(text), delimiter=delimiter, strict=True))
    except csv.Error:  # a stray quote would swallow the lines after it
        lines = (line.split(delimiter) for line in io.StringIO(text))
        rows = _collect([cell.strip().strip('"') for cell in line] for line in lines)
    for row in rows:
        row[:] = [c.strip()[1:-1] if c.startswith(' "') and c.endswith('"') else c for c in row]
    return Sheet.of(rows, semicolons=delimiter == ";")


def _collect(lines: Any, cells_before: int = 0) -> list[Any]:
    rows, width = [], 1
    for row in lines:
        width = max(width, len(row))
        rows.append(row)
        check_size(cells_before + width * len(rows))
    return rows


def _delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that frees the most numbers, in samples from all over the file."""
    starts = range(0, len(text), max(4000, len(text) // 20))
    sample = [line for start in starts for line in text[start : start + 4000].split("\n") if line]

    def score(delimiter: str) -> int:
        total = 0
        for line in sample:
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)):
                cell = cell.strip(" ")
                if " " not in cell and number(cell) is not None or duration(cell) is not None:
                    total += 1
                elif re.search(r"\d[\t;| ]+-?\d", cell):
                    total -= 1
        return total

    best = max("\t;,| ", key=score)
    if (
        score(best) <= 0 or best == " " and not re.search(r"\d +[-.\d]", text)
    ):  # words, not readings
        best = max("\t;,|", key=lambda mark: sum(mark in line for line in sample))
    # One column with decimal commas looks like two of whole numbers, but its heading has no comma.
    opening = text[:4000].strip().split("\n")[:50]
    one_column = all(re.fullmatch(r"-?\d+,\d+|[^,]*", line) for line in opening)
    if best == "," and one_column and (decimal == "," or "," not in opening[0]):
        return "\t"
    return best


def _split_at_spaces(text: str) -> list[list[Cell]]:
    """Spaces mark neither an empty cell nor the end of a name, so the counts have to agree."""
    check_size(sum(1 for _ in re.finditer(r"\S+", text)))
    lines = text.split("\n")
    rows = _collect(re.split(r"\s+(?![\s(\[])", line.strip().lstrip("# ")) for line in lines)
    numeric = [
        index
        for index, row in enumerate(rows)
        if len(row) > 1 and 2 * sum(number(cell) is not None for cell in row) > len(row)
    ]
    if not numeric:
        return rows
    width = Counter(len(rows[index]) for index in numeric).most_common(1)[0][0]
    header = [index for index in range(numeric[0]) if lines[index].strip()][-1:]
    for index in header + numeric:
        if len(rows[index]) != width:
            rows[index] = re.split(r"\s{2,}", lines[index].strip())
        if len(rows[index]) != width and not (index in header and len(rows[index]) == width - 1):
            raise ValueError(
                f"spaces do not split row {index + 1} into {width} cells like the others: "
                "save it with tabs or commas"
            )
        if len(rows[index]) < width:
            rows[index].insert(0, "")
    return rows


def _read_workbook(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts, which are not read
            has_formulas = _survey_archive(data)
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
                for results in (True, False)[: 1 + has_formulas]
            ]
            sheets: list[Sheet] = []
            cells = 0
            for versions in zip(*(book.worksheets for book in books), strict=True):
                check_size((versions[0].max_row or 0) * (versions[0].max_column or 0))
                rows = _collect(_sheet_rows(versions, books[0].epoch), cells)
                sheets.append(Sheet.of(rows, f"sheet {versions[0].title!r}, "))
                cells += sheets[-1].kind.size
            return sheets
    except Exception as error:  # a damaged archive fails in too many ways to list
        if isinstance(error, MemoryError) or "the limit of" in str(error):
            raise
        raise ValueError(f"it is damaged, or is not an .xlsx workbook: {_SAVE_AS}") from error


def _survey_archive(data: bytes) -> bool:
    """Refuse an oversized workbook without holding it; tell whether it has formulas."""
    cells, has_formulas = 0, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB: "
                "save the sheet with the curves as CSV"
            )
        for member in archive.infolist():
            with archive.open(member) as part:
                while chunk := part.read(1 << 20):
                    cells += len(re.findall(rb"<(?:\w{1,9}:)?c[ >/]", chunk))
                    has_formulas |= b"</f>" in chunk or b":f>" in chunk
                    check_size(cells)
                    if b"<!ENTITY" in chunk and "/media/" not in member.filename:
                        raise zipfile.BadZipFile("XML entities can expand past any limit")
    return has_formulas


def _sheet_rows(versions: tuple[Any, ...], epoch: datetime) -> Any:
    for version in versions:
        version.reset_dimensions()  # some exports declare less than they hold
    for rows in zip(*(version.rows for version in versions), strict=True):
        # A formula that was never calculated counts as its text, not as an empty cell.
        yield [
            _plain(
                typed.value if cell.value is None and cell.data_type == "n" else cell.value, epoch
            )
            for cell, typed in zip(rows[0], rows[-1], strict=True)
        ]


def _plain(value: Any, epoch: datetime) -> Cell:
    if type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime) and value.year <= 1904:  # a time past 24 h, shown as a date
        from openpyxl.utils.datetime import to_excel

        value = timedelta(days=to_excel(value, epoch))
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return "-" * (value < timedelta()) + clock
    return "" if value is None else str(value)
