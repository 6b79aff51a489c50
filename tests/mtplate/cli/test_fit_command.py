"""`mtplate fit`, from the files that it reads to the files that it writes."""

import os
from pathlib import Path

import pandas as pd
import pytest
from example_plate import NOTEBOOKS, TRUTH
from matplotlib.figure import Figure
from synthetic import TRUTH as SERIES
from synthetic import series

import mtplate as mp
from mtplate.cli import main

NAMES = ["=1+1", "$x_", "$\\frac$", "@γ"]
PLATE, LAYOUT = (NOTEBOOKS / f"synthetic_{name}.csv" for name in ("plate", "layout"))


@pytest.fixture
def file(tmp_path):
    table = series(0).assign_coords(curve=NAMES).T.to_pandas().rename_axis("Time (min)")
    table.to_csv(tmp_path / "plate.csv")
    return tmp_path / "plate.csv"


def command(file, out, more=""):
    rates = "-p alpha 0.6 -p gamma 0.25 -p n 3 --tubulin 10 14 20 28"
    return main(["fit", str(file), "--out", str(out), *rates.split(), *more.split()])


def assay(out, more, layout=LAYOUT):
    return main(
        ["fit", str(PLATE), "--plate-layout", str(layout), "--out", str(out), *more.split()]
    )


def listing(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_estimates_are_written_and_names_stay_text(file, tmp_path, capsys):
    assert command(file, tmp_path / "out", "--control @γ --per-curve mu") == 0
    rows = pd.read_csv(tmp_path / "out" / "estimates.csv").query("parameter == 'mu'")
    assert rows.curve.tolist() == ["'=1+1", "$x_", "$\\frac$", "'@γ"]
    assert rows.value.tolist() == pytest.approx([SERIES.mu] * 4, rel=0.12)
    assert pd.read_csv(tmp_path / "out" / "effects.csv").condition[0] == "'=1+1"
    assert (tmp_path / "out" / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert "logistic" in capsys.readouterr().out
    figure = mp.plot.fit(mp.open_fit(tmp_path / "out" / "fit.nc"), Figure())
    titles = [ax.title for ax in figure.axes if ax.get_title()]
    assert [title.get_text().split("\n")[0] for title in titles] == NAMES
    assert not any(title.get_parse_math() for title in titles)


@pytest.mark.slow
def test_one_command_finds_the_mechanism_and_the_effects(tmp_path, capsys):
    assert assay(tmp_path, "--compare --control buffer --dead-time 1") == 0
    assert pd.read_csv(tmp_path / "ranking.csv").mechanism[0] == "lag"
    effects = pd.read_csv(tmp_path / "effects.csv").query("note.isna()")
    assert list(effects.parameter + " " + effects.condition) == ["mu nucleator", "lag stabiliser"]
    for row in effects.itertuples():
        truth = TRUTH[row.condition][row.parameter] / TRUTH["buffer"][row.parameter]
        assert row.ratio == pytest.approx(truth, rel=0.2)
    assert pd.read_csv(tmp_path / "summary.csv").condition.value_counts().tolist() == [9, 9, 9]
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "fit",
        "summary",
        "curves",
        "contrast",
        "actions",
        "ranking",
        "effects",
    }
    assert "The action of stabiliser is lag" in " ".join(capsys.readouterr().out.split())

    assert assay(tmp_path, "--mechanism lag --dead-time 1 --window none 50 --loss soft_l1") == 0
    assert not [*tmp_path.glob("ranking*"), *tmp_path.glob("effects*")]
    assert not [*tmp_path.glob("actions*"), *tmp_path.glob("sizes*")]
    assert "Removed" in capsys.readouterr().out
    result = mp.open_fit(tmp_path / "fit.nc")
    assert result.options["window"] == [None, 50]
    panels = [ax for ax in mp.plot.fit(result, Figure()).axes if ax.get_title()]
    assert [ax.get_title().split("\n")[0] for ax in panels] == list(TRUTH)
    crosses = [line.get_xdata().tolist() for line in panels[0].lines if line.get_marker() == "x"]
    assert any({40, 41, 42} <= set(times) for times in crosses)


def test_a_file_in_use_leaves_all_as_they_were(file, tmp_path, capsys, monkeypatch):
    assert command(file, tmp_path / "out") == 0
    before, rename = listing(tmp_path / "out"), os.replace
    capsys.readouterr()

    def as_on_windows(*paths):
        if "comparison.csv" in [Path(path).name for path in paths]:
            raise PermissionError(13, "it is being used by another process")
        rename(*paths)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert command(file, tmp_path / "out", "--shared mu") == 2
    assert listing(tmp_path / "out") == before
    printed = capsys.readouterr()
    assert "mu" in printed.out and "Wrote" not in printed.out
    assert "comparison.csv cannot be written" in printed.err


@pytest.mark.parametrize("by_link", [False, True])
def test_an_input_is_never_written_over(file, tmp_path, capsys, by_link, request):
    before, target = file.read_bytes(), tmp_path / "summary.csv"
    if by_link:
        request.getfixturevalue("links")
        target.symlink_to(file)
    else:
        file.rename(target)
    source = file if file.exists() else target
    assert command(source, tmp_path) == assay(tmp_path, "", source) == 2
    assert target.read_bytes() == before
    assert capsys.readouterr().err.count("is the input") == 2


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--shared alhpa", "'alpha'"),
        ("--curves Z9", "curve 'Z9'"),
        ("--table 3", "--table 0"),
        ("--cells nowhere", "--cells"),
        ("--tubulin 5", "--tubulin has 5 values"),
        ("--mechanism lga", "choose from"),
        ("--mechanism lag --compare", "not allowed with"),
        ("--control water", "control 'water'"),
        ("--loss l2", "soft_l1"),
        ("--window 5 soon", "--window"),
        ("--dead-time -1", "dead"),
        ("--plate-layout nowhere.csv", "nowhere.csv"),
    ],
)
def test_a_refusal_takes_one_line(file, tmp_path, capsys, more, words):
    assert command(file, tmp_path / "out", more) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not (tmp_path / "out").exists()


def test_the_tubulin_must_come_from_somewhere(tmp_path, capsys):
    pd.read_csv(LAYOUT).iloc[:, :2].to_csv(tmp_path / "bare.csv", index=False)
    assert main(["fit", str(PLATE)]) == assay(tmp_path, "", tmp_path / "bare.csv") == 2
    assert capsys.readouterr().err.count("--tubulin") == 2
    assert assay(tmp_path, "--tubulin 12 --curves B02 C02") == 0
    assert "differs from the layout's" in capsys.readouterr().err
    assert mp.open_fit(tmp_path / "fit.nc").inputs("B02")[1].p == 12
