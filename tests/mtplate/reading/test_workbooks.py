"""Every kind of workbook, and the limits on their size. The files in workbooks/ are synthetic."""

import io
import re
import struct
import subprocess
import sys
import zipfile
from datetime import datetime, time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from exports import save

from mtplate.reading import read_curves

FOLDER = Path(__file__).with_name("workbooks")  # written by xlwt and pyxlsbwriter
ROWS = [["Time (s)", "a", "µ b"], [0, 0.1, 0.7], [30, 0.2, 0.6], [90_000, 0.4, 0.9]]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def archive(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return file


def edited(file, old, new):
    with zipfile.ZipFile(file) as source:
        return archive({n: source.read(n).replace(old, new) for n in source.namelist()})


def ods(more=""):
    def cell(value, column):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        if column:
            return f'<table:table-cell office:value-type="float" office:value="{value}">'
        span = f"PT{value // 3600:02}H00M{value % 60:02}S"
        return f'<table:table-cell office:value-type="time" office:time-value="{span}">'

    lines = ("".join(f"{cell(v, c)}</table:table-cell>" for c, v in enumerate(r)) for r in ROWS)
    rows = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    table = f'<table:table table:name="Data">{rows}{more}</table:table>'
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest></manifest:manifest>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


def strict_xlsx():
    file, old, new = save(ROWS, "xlsx"), b"schemas.openxmlformats.org/", b"purl.oclc.org/ooxml/"
    for part in b"spreadsheetml/%smain", b"officeDocument/%srelationships":
        file = edited(file, old + part % b"2006/", new + part % b"")
    return file


@pytest.mark.parametrize(
    "file",
    [FOLDER / "plate.xls", FOLDER / "plate.xlsb", ods(), strict_xlsx()],
    ids=["xls", "xlsb", "ods", "strict"],
)
def test_formats(file):
    curves = read_curves(file)
    assert list(curves.curve) == ["a", "µ b"]
    np.testing.assert_allclose(curves.t, [0, 0.5, 1500])
    np.testing.assert_allclose(curves, np.array(ROWS[1:]).T[1:])


def test_errors_and_formulas_never_calculated_are_not_taken_for_empty_cells():
    with pytest.warns(UserWarning, match=r"2 reading.*'#DIV/0!', '=B2\*2'"):
        read_curves(save([*ROWS[:2], [30, "#DIV/0!", "=B2*2"], ROWS[3]], "xlsx"))


def test_elapsed_times_shown_as_am_and_pm_keep_their_start():
    book = openpyxl.Workbook()
    for row in ["Time", "a"], [time(0, 1), 5], [time(0, 31), 6], [time(1, 1), 8]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "h:mm:ss AM/PM"
    book.save(file := io.BytesIO())
    assert list(read_curves(file).t) == [1, 31, 61]


def test_a_sheet_that_is_only_a_chart_is_passed_over():
    book = openpyxl.load_workbook(save(ROWS, "xlsx"))
    book.create_chartsheet(index=0).add_chart(openpyxl.chart.LineChart())
    book.save(file := io.BytesIO())
    assert read_curves(file).shape == (2, 3)


def test_dates_pass_midnight():
    stamps = datetime(2024, 1, 31, 23, 59), datetime(2024, 2, 1), datetime(2024, 2, 1, 0, 2)
    rows = [["Time", "a"], *zip(stamps, [5, 6, 8], strict=True)]
    assert list(read_curves(save(rows, "xlsx")).t) == [0, 1, 3]


def test_workbooks_cut_short_are_refused():
    for path in FOLDER.glob("plate.*"):
        with pytest.raises(ValueError, match="damaged.*save it as"):
            read_curves(io.BytesIO(path.read_bytes()[:1500]))


def far_xlsb():
    """The record that opens the last row is given another number, and its last cell another."""
    with zipfile.ZipFile(FOLDER / "plate.xlsb") as source:
        parts = {name: source.read(name) for name in source.namelist()}
    [name] = [name for name in parts if re.search(r"worksheets/sheet\d+.bin$", name)]
    row, cell = b"\x00\x19" + struct.pack("<I", 3), b"\x05\x10" + struct.pack("<I", 2)
    assert row in parts[name] and cell in parts[name]
    parts[name] = parts[name].replace(row, row[:2] + struct.pack("<I", 900_000))
    parts[name] = parts[name].replace(cell, cell[:2] + struct.pack("<I", 99))
    return archive(parts)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_a_far_off_cell_is_refused_under_a_cap_on_memory(tmp_path):
    far_row = b'<row r="900000"><c r="CV900000"><v>1</v></c></row></sheetData>'
    repeated = (
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="99"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    files = {
        "far.xlsx": edited(save(ROWS, "xlsx"), b"</sheetData>", far_row),
        "far.ods": ods(repeated),
        "far.xlsb": far_xlsb(),
    }
    for name, file in files.items():
        (tmp_path / name).write_bytes(file.getvalue())
    script = """if True:
        import resource, sys
        from mtplate.reading import read_curves
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
        for path in sys.argv[1:]:
            try:
                read_curves(path)
            except ValueError as error:
                print(error)
        print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    """
    command = [sys.executable, "-c", script, *tmp_path.iterdir(), FOLDER / "far_cell.xls"]
    *refusals, peak_kb = subprocess.check_output(command, text=True).splitlines()
    assert len(refusals) == 4 and all("the limit of" in line for line in refusals), refusals
    assert int(peak_kb) < 550_000  # the cap; the largest of these rectangles would take 2.9 GB


def with_an_error(kind):
    """The sample with #DIV/0! in place of the reading 0.2."""
    if kind == "xls":
        return FOLDER / "error_cell.xls"
    if kind == "ods":
        error = b'"string" office:string-value="" calcext:value-type="error"'
        return edited(ods(), b'"float" office:value="0.2"', error)
    with zipfile.ZipFile(FOLDER / "plate.xlsb") as book:
        sheet = book.read("xl/worksheets/sheet1.bin")
    cell = re.search(rb"\x05\x10(.{8})" + re.escape(struct.pack("<d", 0.2)), sheet, re.S)
    return edited(FOLDER / "plate.xlsb", cell[0], b"\x03\x09" + cell[1] + b"\x07")


@pytest.mark.parametrize("kind", ["xls", "xlsb", "ods"])
def test_an_error_cell_is_a_gap_with_a_warning(kind):
    with pytest.warns(UserWarning, match="1 reading.*errors.*row 3, column 2"):
        curves = read_curves(with_an_error(kind))
    np.testing.assert_array_equal(curves[0], [0.1, np.nan, 0.4])


def test_an_empty_well_is_not_taken_for_errors():
    unused = b'<table:table-cell office:value-type="string"><text:p>c</text:p></table:table-cell>'
    last_name = "µ b</text:p></table:table-cell>".encode()
    assert read_curves(edited(ods(), last_name, last_name + unused)).shape == (2, 3)


@pytest.mark.parametrize(
    ("library", "cause"),
    [
        ("raise ModuleNotFoundError('No module named python_calamine')", "No module named"),
        ("raise ImportError('cannot allocate memory in static TLS block')", "static TLS"),
        ("def load_workbook(file): return object()", "no attribute 'sheet_names'"),
        ("import os; os._exit(7)", "status 7"),
        ("import os; os.kill(os.getpid(), 9)", "(signal|status) 9"),
        ("print('Welcome'); raise SystemExit", "Welcome"),
    ],
)
def test_a_broken_library_is_not_blamed_on_the_file(library, cause, tmp_path, monkeypatch):
    (tmp_path / "python_calamine.py").write_text(library)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ValueError, match=f"{cause}.*reinstall python-calamine") as caught:
        read_curves(FOLDER / "plate.xls")
    assert "damaged" not in str(caught.value)


def test_a_python_that_cannot_start_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "moved"))
    with pytest.raises(ValueError, match="could not be started.*(moved|WinError)"):
        read_curves(FOLDER / "plate.xls")
