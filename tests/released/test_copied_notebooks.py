"""Each release's notebooks run on today's code, and today's notebooks take their parameters.

`make test` runs those of the last release, made small. `make released` sets MTCORE_FULL, and so
runs those of every release, with their own parameters and at full size.
"""

import ast
import os
import shutil
import sys
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
import pytest
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

import mtcore as mt
from mtcore import compendium, widgets

HERE = Path(__file__).parent
NOTEBOOKS = {
    f"{file.parent.name}/{name}": cells.split("\n# %%\n")
    for file in sorted(HERE.glob("*/notebooks.txt"))
    for text in file.read_text(encoding="utf-8").split("\n#### ")[1:]
    for name, cells in [text.split("\n", 1)]
}
LAST_RELEASE = "030af8e"
RUN = [name for name in NOTEBOOKS if os.environ.get("MTCORE_FULL") or name.startswith(LAST_RELEASE)]
SMALL = {"cell": 1, "points": 4, "filaments": 1000, "values": 12, "side": 3}
SHORT = {"11": 1, "12": 2, "13": 4, "14": 5, "15": 10, "17": 17}


def parameters_of(name):
    values = {}
    exec(NOTEBOOKS[name][0], {}, values)
    return values


def coarsely(function):
    """For the tolerances and counts of filaments that are no parameters of a notebook."""

    def call(*arguments, **options):
        if "tol" in options:
            options["tol"] = max(options["tol"], 0.01)
        if options.get("method") == "particles":
            options.setdefault("filaments", 3000)
        return function(*arguments, **options)

    return call


def run_cell(source, where, scope):
    """Run a cell as Jupyter does, and return what it would show."""
    tree = ast.parse(source)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, where, "exec"), scope)
    return last and eval(compile(ast.Expression(last), where, "eval"), scope)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_keeps_its_name_and_its_parameters(name):
    today = compendium.parameters_of(compendium.NOTEBOOKS / f"{Path(name).name}.ipynb")
    assert set(parameters_of(name)) <= set(today)


@pytest.mark.parametrize("name", RUN)
def test_a_copied_notebook_runs(name, tmp_path, monkeypatch, capsys):
    release, number = name.split("/")[0], name.split("/")[1][:2]
    for data in (HERE / release).glob("*.csv"):
        shutil.copy(data, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MTCORE_FIGURES", str(tmp_path))
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    monkeypatch.setitem(sys.modules, "copied", ModuleType("copied"))  # dataclasses look it up
    scope = vars(sys.modules["copied"])
    scope |= parameters_of(name)
    if not os.environ.get("MTCORE_FULL"):
        scope |= {key: value for key, value in SMALL.items() if key in scope}
        if number in SHORT:
            scope["t_end"] = SHORT[number]
        for function in ("simulate", "sweep"):
            monkeypatch.setattr(mt, function, coarsely(getattr(mt, function)))
        save = Figure.savefig

        def save_no_files(figure, target, **options):
            if not isinstance(target, Path):
                save(figure, target, **options)

        monkeypatch.setattr(Figure, "savefig", save_no_files)
        monkeypatch.setattr(FuncAnimation, "new_saved_frame_seq", lambda film: iter(range(2)))

    for place, cell in enumerate(NOTEBOOKS[name][1:], 2):
        shown = run_cell(cell, f"{name}, code cell {place}", scope)
    assert capsys.readouterr().out
    if isinstance(shown, widgets.Explorer):  # it reports its errors, and does not raise them
        assert shown.image.value and shown.message.value == ""
