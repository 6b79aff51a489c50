"""Programs written against a release keep working: its names, arguments, commands and files."""

import importlib
import inspect
import subprocess
import sys
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from program_of_format_2 import synthetic_plate

import mtcore as mt
from mtcore.cli import main

HERE = Path(__file__).parent
NAMES = sorted(
    {
        line
        for file in HERE.glob("*/names.txt")
        for line in file.read_text(encoding="utf-8").splitlines()[1:]
    }
)
# These defaults were minutes that suited only the standard rates.
NOW_FROM_THE_RUN = [("orbits", "t_end"), ("lyapunov", "settle")]
MODULES = """checks chunks cli compendium diagnostics events fit_form fits fitting measures model
objective paper plot progress protocol reading runs search simulation solvers store sweeps version
widgets experiments files steady"""


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line.partition("(")[0])
def test_a_name_is_there_and_takes_its_arguments(line):
    path, bracket, arguments = line.partition("(")
    module, name = path.split(":")
    found = reduce(getattr, name.split("."), importlib.import_module(module))
    if not bracket:
        return
    then = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
    now = inspect.signature(getattr(found, "py_func", found)).parameters
    for position, old in enumerate(then.values()):
        if old.kind == old.VAR_KEYWORD:
            assert old.kind in [new.kind for new in now.values()]
        elif old.kind != old.KEYWORD_ONLY:
            assert (list(now)[position], now[old.name].kind) == (old.name, old.kind)
        if old.default is ... or (name, old.name) in NOW_FROM_THE_RUN:  # the first is too long
            assert now[old.name].default is not old.empty
        elif old.default is not old.empty:
            assert now[old.name].default == old.default
    for new in now.values():
        if new.name not in then and new.kind not in (new.VAR_KEYWORD, new.VAR_POSITIONAL):
            assert new.default is not new.empty


@pytest.mark.slow
def test_every_module_imports_in_a_new_program():
    code = f"""import mtcore as mt
from mtcore import *
assert simulate is mt.simulate and measures is mt.measures
for name in {MODULES.split()}:
    exec(f"import mtcore.{{name}} as one; from mtcore import {{name}} as other")
    assert one is other is getattr(mt, name), name
from mtcore.fits import Fit, open_fit
from mtcore.runs import inputs"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_every_file_of_a_release_imports_with_no_warning():
    code = """import importlib, sys, warnings
import mtcore as mt
warnings.filterwarnings("error", module="mtcore|mtplate|__main__")
assert mt.reading.files.read_grids and mt.fitting.doses.parse and mt.plot.fits.shorten
for name in sys.argv[1:]:
    importlib.import_module(name)
from mtcore.plot import *
assert fit is mt.plot.fits.fit and pools is mt.plot.pools and "ranking" in dir(mt.plot)"""
    names = [name for file in HERE.glob("*/modules.txt") for name in file.read_text().split()]
    subprocess.run([sys.executable, "-c", code, *names], check=True)


def test_arguments_by_position():
    rates = {"alpha": 2, "beta": 2.2, "gamma": 5, "delta": 40, "kappa": 0.9, "lam": 0.1}
    rates |= {"mu": 1e-3, "n": 3, "psi": mt.Gaussian(1, 0.2), "k_gtp": 7}
    params, start = mt.Parameters(*rates.values()), mt.Start(6, 1, 4, 30)
    assert params == mt.Parameters(**rates)
    assert start == mt.Start(p=6, q=1, polymer=4, gtp=30)
    run = mt.simulate(params, start, 2, events=[mt.Dilute(1, 0.5), mt.Add(2, 1, 2, 3)])
    total = run.capped + run.uncapped + run.p + run.q
    np.testing.assert_allclose(total.sel(t=[0, 1, 2]), [11, 5.5, 8.5])
    assert mt.sweep(params, start, {"p": [5, 6]}, 2).capped.shape == (2, 101)


@pytest.mark.slow
def test_the_example_of_the_readme(tmp_path):
    run = mt.simulate(mt.Parameters(kappa=2), mt.Start(p=10), t_end=10)
    mt.plot.pools(run).figure.savefig(tmp_path / "run.png")
    assert mt.measures.period(run) == pytest.approx(2.303, rel=0.01)  # as fc19ecc printed it
    assert mt.sweep(over={"alpha": [1, 2], "kappa": [0.1, 1]}).p.dims == ("alpha", "kappa", "t")


def test_every_flag_of_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth = mt.Parameters(alpha=0.6, gamma=0.25, mu=1e-4)
    runs = mt.sweep(truth, mt.Start(polymer=0), {"p": [14, 20, 28]}, times=np.arange(0, 40, 0.5))
    signal = (runs.capped + runs.uncapped).values.T
    signal += np.random.default_rng(0).normal(0, 0.02, signal.shape)
    table = pd.DataFrame(signal, columns=["µ", "b", "c"])
    table.to_csv("untimed.csv", sep=";", decimal=",", encoding="cp1250", index=False)
    table.set_index(pd.Index(60 * runs.t.values, name="time")).to_csv("timed.csv")
    common = "--tubulin 14 20 --curves µ b --shared alpha --per-curve mu -p gamma 0.25 -p alpha 1"
    for flags, folder in [
        ("untimed.csv --interval 0.5 --decimal , --encoding cp1250 --layout columns", "fit"),
        ("timed.csv --table 0 --time-unit s --offset 0 --scale per_curve --out there", "there"),
    ]:
        assert main(["fit", *flags.split(), *common.split(), "-p", "mu", "2e-4"]) == 0
        for name in ("comparison.csv", "fit.png"):
            assert Path(folder, name).stat().st_size
        estimates = pd.read_csv(f"{folder}/estimates.csv")
        assert list(estimates)[:5] == ["parameter", "curve", "value", "low", "high"]
        assert mt.open_fit(f"{folder}/fit.nc").inputs("b")[0].alpha == pytest.approx(0.6, rel=0.1)


@pytest.fixture
def plate(tmp_path, monkeypatch):
    """The flags that name a small plate and its layout, in the working folder."""
    monkeypatch.chdir(tmp_path)
    curves = synthetic_plate()
    with pd.ExcelWriter("plate.xlsx") as book:
        curves.T.to_pandas().rename_axis("time (min)").to_excel(book, sheet_name="Data")
    layout = {"well": curves.curve, "condition": curves.condition, "tubulin (µM)": curves.tubulin}
    pd.DataFrame(layout).to_csv("layout.csv", index=False)
    return ["plate.xlsx", "--sheet", "Data", "--cells", "A1:E21", "--plate-layout", "layout.csv"]


COLUMNS = {
    "estimates.csv": "parameter curve value low high condition",
    "comparison.csv": "curve model_percent logistic_percent",
    "summary.csv": "curve condition lag_time half_time max_rate baseline plateau note",
    "effects.csv": "parameter condition ratio low high",
    "ranking.csv": "mechanism unknowns rms_percent score score_error tied",
}


@pytest.mark.slow
@pytest.mark.parametrize("choice", ["--compare", "--mechanism paper", "--per-condition mu"])
def test_every_flag_and_file_of_an_assay(choice, plate):
    flags = "--control buffer --dead-time 0 --window none 36 --loss soft_l1 --out there"
    rates = "-p alpha 0.6 -p gamma 0"
    assert main(["fit", *plate, *f"{choice} {flags} {rates}".split()]) == 0
    for name, columns in COLUMNS.items():
        if name != "ranking.csv" or choice == "--compare":
            table = pd.read_csv(Path("there", name))
            assert list(table)[: len(columns.split())] == columns.split()
    pictures = ["fit", "summary", "effects"] + ["ranking"] * (choice == "--compare")
    assert all(Path("there", f"{name}.png").stat().st_size for name in pictures)
    effects = mt.open_fit("there/fit.nc").effects.set_index("parameter")
    assert effects.ratio["mu"] == pytest.approx(4, rel=0.1)


COLUMNS_OF_9AF52A3 = {
    "summary.csv": COLUMNS["summary.csv"] + " tubulin compound dose dose_unit",
    "contrast.csv": "condition measure ratio low high",
    "doses.csv": "compound measure ec50 low high hill unit note",
    "scaling.csv": "condition critical critical_low critical_high exponent exponent_low",
    "estimates.csv": COLUMNS["estimates.csv"] + " note",
    "effects.csv": COLUMNS["effects.csv"] + " note",
    "actions.csv": "compound action mechanism score tied",
    "sizes.csv": "compound action condition dose parameter size low high unit note",
}


def check_files(folder, tables, pictures):
    for name in tables.split():
        columns = COLUMNS_OF_9AF52A3[f"{name}.csv"].split()
        assert list(pd.read_csv(Path(folder, f"{name}.csv")))[: len(columns)] == columns
    assert all(Path(folder, f"{name}.png").stat().st_size for name in pictures.split())


def test_every_flag_and_file_of_summarise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plate, layout = (HERE / "9af52a3" / f"synthetic_drug_{x}.csv" for x in ("plate", "layout"))
    flags = "--control DMSO --dead-time 1 --window 0 none --conditions 2 --doses none --blanks"
    assert main(["summarise", str(plate), "--plate-layout", str(layout), *flags.split()]) == 0
    check_files("summary", "summary contrast doses", "curves contrast doses")
    assert main(["summarise", str(plate), "--tubulin", "9", "--curves", "B02", "--out", "one"]) == 0
    assert list(pd.read_csv("one/summary.csv").curve) == ["B02"]


@pytest.mark.slow
def test_every_file_of_a_comparison(tmp_path):
    plate, layout = (HERE / "9af52a3" / f"synthetic_{x}.csv" for x in ("plate", "layout"))
    flags = ["--plate-layout", str(layout), "--out", str(tmp_path), "--compare"]
    flags += ["--control", "buffer", "--dead-time", "1", "--scale", "scatter"]
    assert main(["fit", str(plate), *flags]) == 0
    check_files(tmp_path, "contrast scaling estimates effects actions sizes", "actions curves")


def test_a_ranking_has_its_parts():
    ranking = mt.compare(synthetic_plate(), mt.Parameters(alpha=0.6, gamma=0), control="buffer")
    assert set(ranking.fits) == {"paper", "lag", "branching", "centres"}
    assert set(ranking.table.mechanism) == {*ranking.fits, "logistic"}
    assert ranking.effects.equals(ranking.fits[ranking.best].effects)
    assert mt.Ranking(ranking.table, ranking.fits, ranking.conclusion).best == ranking.best
    assert mt.plot.ranking(ranking.table).patches


def test_every_flag_of_read(plate):
    flags = "--table 0 --time-unit min --decimal . --layout columns --out tidy.csv --plot plate.png"
    assert main(["read", *plate[:5], *flags.split()]) == 0
    assert list(pd.read_csv("tidy.csv")) == ["curve", "time_min", "signal"]
    assert Path("plate.png").stat().st_size


@pytest.mark.slow
def test_every_flag_of_lab(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", started.extend)
    monkeypatch.setenv("JUPYTER_PATH", "")
    assert main(["lab", "--no-browser", str(tmp_path), "--port", "8899", "--ip=127.0.0.1"]) == 0
    assert (tmp_path / "00_start_here.ipynb").exists()
    assert {"--port=8899", "--no-browser", "--ip=127.0.0.1"} <= set(started)


@pytest.mark.slow
def test_every_flag_of_figures_and_notebooks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["figures", "1", "--out", "talk", "-p", "alpha", "2", "-p", "p_growth", "6"]) == 0
    assert Path("talk/fig01.png").exists() and Path("talk/fig01.pdf").exists()
    assert main(["notebooks", "mine"]) == 0
    assert Path("mine/00_start_here.ipynb").exists()
    for flag in ("--version", "--help", "-h"):
        with pytest.raises(SystemExit, match="0"):
            main([flag])
