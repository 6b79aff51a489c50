"""Programs written against fc19ecc keep working: its names, arguments, commands and flags."""

import importlib
import inspect
import subprocess
import sys
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mtcore as mt
from mtcore.cli import main

NAMES = Path(__file__).with_name("names.txt").read_text(encoding="utf-8").splitlines()[1:]
MODULES = """checks chunks cli compendium diagnostics events fit_form fits fitting measures model
objective paper plot progress protocol reading runs search simulation solvers store sweeps version
widgets"""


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
        if old.default is ...:  # too long to list
            assert now[old.name].default is not old.empty
        elif old.default is not old.empty:
            assert now[old.name].default == old.default
    for new in now.values():
        if new.name not in then and new.kind not in (new.VAR_KEYWORD, new.VAR_POSITIONAL):
            assert new.default is not new.empty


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


def test_every_flag_of_figures_and_notebooks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["figures", "1", "--out", "talk", "-p", "alpha", "2", "-p", "p_growth", "6"]) == 0
    assert Path("talk/fig01.png").exists() and Path("talk/fig01.pdf").exists()
    assert main(["notebooks", "mine"]) == 0
    assert Path("mine/00_start_here.ipynb").exists()
    for flag in ("--version", "--help", "-h"):
        with pytest.raises(SystemExit, match="0"):
            main([flag])
