"""What nbval cannot see: the notebooks' form, their widgets, and that nbval can fail."""

import ast
import math
import os
import re
import subprocess
import sys
from itertools import groupby, pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from chapters import NOTEBOOKS, ROOT, STORY, cells_of, code_cells, prose, set_up, tagged, tags

QUICKER = {"11": {"t_end": 1}, "12": {"filaments": 1000}, "14": {"points": 5}, "17": {"t_end": 17}}
NO_EXPLORER = {"18"}
LONGEST_CELL = 30  # lines
# With these chapters' own rates, rescue or the order of nucleation has nothing to act on.
NEEDS = {"02": {"kappa": 1, "mu": 0.01}, "05": {"t_end": 30}, "06": {"beta": 2.4}}


def widgets_of(number, monkeypatch):
    """Run a notebook's set-up and its cells of sliders, each of which ends with its widget."""
    scope = set_up(number, monkeypatch, **QUICKER.get(number, {}))
    plt.close("all")
    for cell in tagged(number, "sliders"):
        *before, widget = ast.parse(cell.source).body
        exec(compile(ast.Module(before, []), "widget", "exec"), scope)
        yield eval(ast.unparse(widget), scope)


def title_of(number):
    return prose(number).splitlines()[0].removeprefix("# ")


def has_picture(cell):
    kinds = {kind for output in cell.get("outputs", []) for kind in output.get("data", {})}
    return any(kind.startswith("image/") for kind in kinds)


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_a_notebook_has_parameters_and_outputs(number):
    assert len(tagged(number, "parameters")) == 1
    outputs = [output for cell in code_cells(number) for output in cell.outputs]
    assert any("text" in output or "text/html" in output.get("data", {}) for output in outputs)


def test_the_contents_and_the_first_chapter_list_the_story_in_one_order():
    assert sorted(STORY) == sorted(NOTEBOOKS)
    contents = (ROOT / "docs" / "contents.md").read_text("utf-8")
    for number, path in NOTEBOOKS.items():
        assert f"[{title_of(number)}](../notebooks/{path.name})" in contents
    assert re.findall(r"\| \d\d \| \[.*?\]\((\d\d)_", prose("00")) == STORY[1:]


@pytest.mark.parametrize(("number", "following"), list(pairwise(STORY)))
def test_a_chapter_ends_with_a_link_to_the_next(number, following):
    link = f"[{title_of(following)}]({NOTEBOOKS[following].name})"
    assert cells_of(number)[-1].source == f"**Next:** {link}"


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_a_figure_has_a_caption_and_sliders_have_a_still_picture(number):
    sliders = tagged(number, "sliders")
    skipped = [cell for cell in tagged(number, "nbval-skip") if "refined(" not in cell.source]
    assert sliders and sliders == skipped  # test_explanations.py checks the atlas's refining
    assert number in NO_EXPLORER or all("frames" in cell.metadata for cell in sliders)
    assert all(map(has_picture, sliders))
    for cell, following in pairwise(cells_of(number)):
        is_figure = has_picture(cell) and "sliders" not in tags(cell)
        assert following.source.startswith("**Figure") == is_figure, cell.source


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_cells_are_short(number):
    parameters = tagged(number, "parameters")
    cells = [cell.source.splitlines() for cell in code_cells(number) if cell not in parameters]
    assert [lines[0] for lines in cells if len(lines) > LONGEST_CELL] == []


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_links_lead_to_files_that_are_copied_with_the_notebooks(number):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", prose(number))
    beside = {path.name for path in NOTEBOOKS[number].parent.iterdir()}
    assert set(targets) <= beside


@pytest.mark.parametrize("number", sorted(set(NOTEBOOKS) - NO_EXPLORER))
def test_the_controls_redraw_survive_a_bad_value_and_reset(number, monkeypatch):
    *_, explorer = widgets_of(number, monkeypatch)
    assert explorer.message.value == ""
    for control in explorer.controls.values():
        assert re.match(r"[A-Za-z]{2}", control.slider.description), "say what the slider means"
    name = "alpha" if "alpha" in explorer.controls else next(iter(explorer.controls))
    control = explorer.controls[name]
    usual = control.spec.value or control.spec.high / 2
    pictures = {explorer.image.value}
    for value in (0.6 * usual, min(1.4 * usual, control.spec.high)):
        control.box.value = round(value) if control.spec.whole else value
        pictures.add(explorer.image.value)
    assert len(pictures) == 3

    control.box.value = -1
    assert f"“{control.spec.label}” is -1" in explorer.message.value
    control.slider.value = usual
    assert explorer.message.value == ""
    assert control.box.value == pytest.approx(usual, rel=0.01)
    for method in explorer.method.options[1:]:
        before, explorer.method.value = explorer.image.value, method
        refused = "upwind" in explorer.message.value and int(number) > 14  # beyond the paper
        assert refused or (explorer.image.value != before and explorer.message.value == "")
    control.box.value = 0.6 * usual
    explorer.reset.click()
    assert control.box.value == control.spec.value
    assert control.in_step()
    assert explorer.method.index in (0, None)


def changes_the_figure(explorer, name):
    control, before = explorer.controls[name], explorer.image.value
    usual = control.box.value
    for value in (0.75 * usual + 0.25 * control.spec.high, 0.25 * usual + 0.75 * control.spec.low):
        control.box.value = round(value) if control.spec.whole else value
        changed = explorer.image.value != before
        control.box.value = usual
        if changed:
            return True
    return False


@pytest.mark.parametrize("number", sorted(set(NOTEBOOKS) - NO_EXPLORER))
def test_every_slider_changes_the_figure(number, monkeypatch):
    idle = []
    for explorer in widgets_of(number, monkeypatch):
        for name, value in NEEDS.get(number, {}).items():
            explorer.controls[name].box.value = value
        idle += [name for name in explorer.controls if not changes_the_figure(explorer, name)]
    assert idle == []


def test_the_hydrolysis_slider_moves_the_washout(monkeypatch):
    (explorer,) = widgets_of("22", monkeypatch)
    for k_hyd in (3, 12):
        explorer.controls["k_hyd"].box.value = k_hyd
        seconds, surviving = explorer.axes[1].lines[0].get_data()
        formula = 60 * math.log((28 + 26) / 26) / k_hyd  # at Duellberg's speeds, in nm/s
        assert seconds[surviving < 0.5][0] == pytest.approx(formula, rel=0.01)


def test_a_smaller_cell_brings_upwind_closer_on_the_slider(monkeypatch):
    (explorer,) = widgets_of("11", monkeypatch)
    errors = []
    for cell in (1, 0.5, 0.2, 0.1):
        explorer.controls["cell"].box.value = cell
        converged, upwind = (line.get_ydata() for line in explorer.axes.lines)
        errors.append(abs(upwind - converged).max())
    assert errors == sorted(set(errors), reverse=True)


@pytest.mark.parametrize("wrong", [None, "Upwind", "Characteristics"])
def test_nbval_fails_a_solver_that_is_5_percent_wrong(wrong, tmp_path):
    startup = tmp_path / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "spoil.py").write_text(f"""
from mtcore.solvers.base import Solver
def _spoilt(self, *args, _init=Solver.__init__):
    _init(self, *args)
    if type(self).__name__ == {wrong!r}:
        self.rates["alpha"] *= 1.05
Solver.__init__ = _spoilt
""")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", NOTEBOOKS["02"]]
    environment = os.environ | {"MTCORE_TEST_IPYTHONDIR": str(tmp_path)}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == bool(wrong), done.stdout
    assert ("Cell outputs differ" in done.stdout) == bool(wrong)


def test_the_docs_name_the_claims_that_the_notebook_gave_each_verdict():
    claims = pd.read_csv(ROOT / "figures" / "claims.csv")
    assert len(claims) == 19
    text = (ROOT / "docs" / "paper.md").read_text()
    for verdict, numbers in claims.groupby("verdict").number:
        assert f"| {verdict} | {', '.join(map(str, numbers))} |" in text


@pytest.mark.parametrize(("number", "value"), [("04", 1), ("15", 2), ("16", 2), ("17", 2)])
def test_an_end_time_before_an_event_or_a_contour_still_draws(number, value, monkeypatch):
    (explorer,) = widgets_of(number, monkeypatch)
    explorer.controls["t_end"].box.value = value
    assert explorer.message.value == ""
    if number == "04":  # the centre at 2 min, and not at the end time
        assert explorer.axes.lines[0].get_xdata() == pytest.approx(19.1, abs=0.1)


def test_a_bath_in_which_no_cap_grows_says_so(monkeypatch):
    (explorer,) = widgets_of("21", monkeypatch)
    explorer.controls["p"].box.value = 0
    assert "no cap can grow" in explorer.message.value


def test_each_claim_has_its_words_test_picture_and_verdict_in_turn():
    sections = {}
    for cell in cells_of("13"):
        if cell.source.startswith("#"):
            steps = sections[cell.source.split()[1]] = []
        outputs = cell.get("outputs", [])
        if "\n> " in cell.source:
            steps.append("words")
        elif "yield" in cell.source:
            steps.append("test")
        elif any("image/png" in output.get("data", {}) for output in outputs):
            steps.append("picture")
        elif any(output.get("text", "").startswith("Claim ") for output in outputs):
            steps.append("verdict")
    for number in range(1, 20):
        steps = [step for step, _ in groupby(sections[f"{number}."])]  # claim 18 has two pictures
        assert steps[:4] == ["words", "test", "picture", "verdict"], number


@pytest.mark.parametrize(
    ("edges", "counted", "mean"),
    [
        ([0, 0.5, 1, 1.5], [1, 3, 1], 0.75),
        ([0, 5, 10, 15], [2, 2, 1], 6.5),
        (np.array([3, 4, 10, 50]), np.array([4, 0, 1]), 8.8),
        ((0.0, 0.2), (7,), 0.1),
    ],
)
def test_a_readers_own_histogram_keeps_its_mean(edges, counted, mean, monkeypatch, capsys):
    scope = set_up("26", monkeypatch, edges=edges, counted=counted, t_end=3)
    capsys.readouterr()
    for cell in code_cells("26"):
        if "distributions(" in cell.source or "that of the histogram" in cell.source:
            exec(cell.source, scope)
    plt.close("all")
    printed = re.findall(r"([\d.]+) µm", capsys.readouterr().out)
    assert list(map(float, printed)) == pytest.approx([mean] * 2, abs=0.051)


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_a_chapter_prints_no_columns_of_text_and_no_bare_true(number):
    printed = [output.get("text", "") for cell in code_cells(number) for output in cell.outputs]
    assert re.findall(r".*(?:\bTrue\b|\S {2,}\S+ {2,}\S).*", "".join(printed)) == []


def hides_data(ax):
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    dots = np.concatenate([line.get_xydata() for line in ax.lines if line.get_marker() == "."])
    return not len(dots) or ((dots < [left, bottom]) | (dots > [right, top])).any()


def test_the_return_map_keeps_its_peaks_in_view_and_names_its_fate(monkeypatch):
    *_, explorer = widgets_of("25", monkeypatch)
    explorer.controls["alpha"].box.value = 7.2
    assert not hides_data(explorer.axes[1])
    explorer.reset.click()
    explorer.controls["kappa"].box.value = 5
    assert explorer.axes[0].get_title() == "a cycle of 2"


def test_the_roots_stay_in_view_at_fast_hydrolysis(monkeypatch):
    explorer = next(widgets_of("19", monkeypatch))
    explorer.controls["gamma"].box.value = 20
    dots, rings = explorer.axes[0].lines
    assert not hides_data(explorer.axes[0])
    assert max(dots.get_xdata()) == pytest.approx(rings.get_xdata()[0], abs=1e-3)


def test_the_cloud_moves_within_fixed_axes(monkeypatch):
    (explorer,) = widgets_of("04", monkeypatch)
    limits = set()
    for time in (0, 5, 10):
        explorer.controls["time"].box.value = time
        limits.add((explorer.axes.get_xlim(), explorer.axes.get_ylim()))
    assert len(limits) == 1


@pytest.mark.parametrize(
    ("number", "name", "value"), [("19", "k_c", 0), ("04", "alpha", 0), ("15", "gtp", 10_000)]
)
def test_a_later_title_or_label_is_not_cut_off(number, name, value, monkeypatch):
    *_, explorer = widgets_of(number, monkeypatch)
    explorer.controls[name].box.value = value
    drawn, whole = explorer.figure.get_tightbbox(), explorer.figure.bbox_inches.padded(0.02)
    assert explorer.message.value == ""
    assert all(whole.contains(*corner) for corner in drawn.get_points())


@pytest.mark.parametrize(("number", "name"), [("16", "feed"), ("04", "time"), ("17", "dose")])
def test_a_refusal_names_the_control_and_hides_the_old_picture(number, name, monkeypatch):
    (explorer,) = widgets_of(number, monkeypatch)
    explorer.controls[name].box.value = -1
    assert f"“{explorer.controls[name].spec.label}” is -1" in explorer.message.value
    assert explorer.image.layout.visibility == "hidden"
