"""What nbval cannot see: the notebooks' form, their widgets, and that nbval can fail."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = {path.name[:2]: path for path in sorted((ROOT / "notebooks").glob("*.ipynb"))}
QUICKER = {"11": {"t_end": 1}, "12": {"filaments": 1000}, "14": {"points": 5}, "17": {"t_end": 17}}


def code_cells(number):
    cells = nbformat.read(NOTEBOOKS[number], 4).cells
    return [cell for cell in cells if cell.cell_type == "code"]


def tagged(number, tag):
    return [cell for cell in code_cells(number) if tag in cell.metadata.get("tags", [])]


def widget_of(number):
    """Run a notebook's parameters, its set-up and its last cell, whose last line is the widget."""
    parameters, setup, *_, last = (cell.source for cell in code_cells(number))
    scope = {}
    exec(parameters, scope)
    scope |= QUICKER.get(number, {})
    exec(setup, scope)
    *before, widget = ast.parse(last).body
    exec(compile(ast.Module(before, []), "widget", "exec"), scope)
    plt.close("all")
    return eval(ast.unparse(widget), scope)


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_a_notebook_has_parameters_and_outputs_and_is_listed(number):
    assert len(tagged(number, "parameters")) == 1
    assert tagged(number, "skip-execution") == tagged(number, "nbval-skip")
    assert any("text" in output for cell in code_cells(number) for output in cell.outputs)
    assert number == "00" or NOTEBOOKS[number].name in NOTEBOOKS["00"].read_text()
    if 1 <= int(number) <= 10:
        assert all((ROOT / "figures" / f"fig{number}.{kind}").exists() for kind in ("png", "pdf"))


@pytest.mark.parametrize("number", sorted(set(NOTEBOOKS) - {"13", "18"}))
def test_the_controls_redraw_survive_a_bad_value_and_reset(number):
    explorer = widget_of(number)
    assert explorer.message.value == ""
    first, control = explorer.image.value, explorer.controls["alpha"]
    assert "µm/min/µM" in control.slider.description
    pictures = {first}
    for value in (1.5, 3.5):
        control.slider.value = value
        pictures.add(explorer.image.value)
    assert (len(pictures), control.box.value) == (3, 3.5)

    control.box.value = -1
    assert "alpha is -1" in explorer.message.value
    control.box.value = 2
    assert (explorer.message.value, control.slider.value) == ("", 2)
    for method in explorer.method.options[1:]:
        before, explorer.method.value = explorer.image.value, method
        assert explorer.image.value != before
        assert explorer.message.value == ""
    explorer.reset.click()
    assert control.box.value == control.slider.value == 2.5
    assert explorer.method.index in (0, None)


def test_every_slider_changes_the_figure():
    explorer = widget_of("04")
    for name, control in explorer.controls.items():
        before = explorer.image.value
        control.slider.value = (control.slider.value + control.spec.high) / 2
        assert explorer.image.value != before, name
        explorer.reset.click()


def upload(form, name, text):
    content = memoryview(text.encode())
    file = {"name": name, "type": "", "size": len(content), "content": content, "last_modified": 0}
    form.upload.set_state({"value": [file]})


def test_the_fit_form_reads_explains_and_fits():
    form = widget_of("18")
    assert "synthetic" in form.summary.value
    rows = "\n".join(f"{a},{b}" for a, b in form.curves.values[[0, 3]].T)
    upload(form, "<b>.csv", f"<i>low,high\n{rows}")
    assert "interval" in form.read_message.value
    assert "<b>.csv" not in form.read_message.value
    assert form.button.disabled

    form.reading["interval"].value = "0.4"
    assert form.chosen.value == ("<i>low", "high")
    form.button.click()
    assert "4 values for 2 curves" in form.fit_message.value
    form.tubulin.value, form.roles["mu"].value = "10, 28", "per curve"
    form.roles["n"].value = form.roles["alpha"].value = "fixed"
    form.guesses["n"].value, form.guesses["alpha"].value = 3, 0.6
    form.button.click()
    assert form.result.estimates.value[:2].values == pytest.approx(2e-6, rel=0.1)
    assert "&lt;i&gt;low" in form.table.value


@pytest.mark.parametrize("wrong", [None, "Upwind", "Characteristics"])
def test_nbval_fails_a_solver_that_is_5_percent_wrong(wrong, tmp_path):
    startup = tmp_path / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "spoil.py").write_text(f"""
from mtcore.solvers.base import Solver
def _spoilt(self, *args, _init=Solver.__init__):
    _init(self, *args)
    if type(self).__name__ == {wrong!r}:
        self.rates = self.rates._replace(alpha=1.05 * self.rates.alpha)
Solver.__init__ = _spoilt
""")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", NOTEBOOKS["02"]]
    environment = os.environ | {"MTCORE_TEST_IPYTHONDIR": str(tmp_path)}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == bool(wrong), done.stdout
    assert ("Cell outputs differ" in done.stdout) == bool(wrong)


def test_the_readme_counts_the_verdicts_that_the_notebook_gave():
    claims = pd.read_csv(ROOT / "figures" / "claims.csv")
    assert len(claims) == 19
    readme = (ROOT / "README.md").read_text()
    for verdict, count in claims.verdict.value_counts().items():
        assert f"| {verdict} | {count} |" in readme
