"""Runs, fits and stores of each release open whole. A rate that they lack takes its default."""

import json
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import program_of_format_1
import program_of_format_2
import program_of_format_4
import pytest
import xarray as xr

import mtcore as mt
from mtcore.outputs import deliver

FORMATS = Path(__file__).parents[1] / "formats"
STORES = {
    "store-1": {"over": {"p": [5, 10]}, "times": [0, 1, 2]},
    **program_of_format_1.SWEEPS,
    **program_of_format_2.SWEEPS,
}


@pytest.mark.parametrize("name", ["run-1.nc", "run-2.nc"])
def test_a_run_is_repeated(name):
    run = xr.load_dataset(FORMATS / name)
    again = mt.simulate(**mt.inputs(run))
    np.testing.assert_allclose(again.capped, run.capped, atol=0.02)
    assert mt.measures.summary(run).drift < 1e-9
    assert mt.plot.pools(run).lines


def test_a_seed_gives_the_filaments_that_it_gave():
    run = xr.load_dataset(FORMATS / "run-2-particles.nc")
    xr.testing.assert_allclose(mt.simulate(**mt.inputs(run)), run, rtol=1e-9)


def test_a_sweep_of_measures_keeps_its_times():
    inputs = mt.inputs(xr.load_dataset(FORMATS / "sweep-2.nc").sel(p0=10))
    assert (inputs["params"], list(inputs["times"])) == (program_of_format_2.WORN, [0, 1, 2])


def test_a_point_of_a_sweep_is_repeated():
    grid = xr.load_dataset(FORMATS / "sweep-1.nc")
    inputs = mt.inputs(grid.sel(p0=10))
    assert (inputs["params"], inputs["start"]) == (mt.Parameters(), mt.Start(p=10))
    np.testing.assert_allclose(mt.simulate(**inputs).p, grid.p.sel(p0=10), atol=0.02)
    assert (mt.measures.summary(grid).drift < 1e-9).all()


def test_a_fit_is_shown_and_saved_again(tmp_path):
    result = mt.open_fit(FORMATS / "fit-1.nc")
    params, start = result.inputs("28 µM")
    assert (params.beta, start) == (2.4, mt.Start(p=28, polymer=0))
    assert "alpha" in repr(result) and mt.plot.fit(result).axes
    result.save(tmp_path / "fit.nc")
    assert mt.open_fit(tmp_path / "fit.nc").estimates.equals(result.estimates)


@pytest.mark.parametrize("version", [2, 3])
def test_a_compared_fit_shows_what_it_showed(version):
    result = mt.open_fit(FORMATS / f"fit-{version}-compared.nc")
    for name, columns in json.loads((FORMATS / f"fit-{version}-compared.json").read_text()).items():
        then = pd.DataFrame(columns)
        pd.testing.assert_frame_equal(getattr(result, name)[list(columns)][: len(then)], then)
    assert "protein" in result.conclusion
    assert mt.plot.fit(result).axes and mt.plot.effects(result).collections


def test_pickled_objects_come_back_as_todays_classes():
    found = pickle.loads((FORMATS / "objects-3.pickle").read_bytes())
    assert found["params"] == mt.Parameters(kappa=2, psi=mt.Gaussian(1, 0.2))
    assert found["start"] == mt.Start(p=9, gtp=30)
    assert found["events"] == [mt.Dilute(1, 0.5), mt.Add(2, p=1), mt.Change(3, delta=34)]
    assert mt.simulate(found["params"], found["start"], events=found["events"]).gtp[-1] < 30
    assert found["oscillation"].period == pytest.approx(4 * np.pi, rel=0.01)
    assert found["dose"] == ("drug", 3, "µM")
    assert found["hill"].at(np.array([3.0])) == pytest.approx(0.5, abs=0.01)
    assert found["classes"] == [mt.Ranking, mt.Fit, mt.Contrast, mt.FitWarning]
    assert found["functions"] == [mt.measures.period, mt.summarise, mt.read_curves, mt.plot.fit]


@pytest.mark.slow
def test_a_pickled_ranking_opens_in_a_program_that_has_imported_nothing():
    pytest.importorskip("pandas", minversion="3", reason="an older pandas cannot read its tables")
    code = """import pickle, sys
ranking = pickle.load(open(sys.argv[1], "rb"))
import mtcore as mt
assert isinstance(ranking, mt.Ranking) and isinstance(ranking.found, mt.Contrast)
assert ranking.fits[ranking.best].estimates.equals(mt.open_fit(sys.argv[2]).estimates)
assert "binder" in repr(ranking) and mt.plot.actions(ranking).axes
assert mt.plot.ratios(ranking.found).axes"""
    files = FORMATS / "ranking-3.pickle", FORMATS / "fit-3-compared.nc"
    subprocess.run([sys.executable, "-c", code, *files], check=True)


@pytest.mark.filterwarnings("ignore:1 of 3 points failed")
@pytest.mark.parametrize("lost", [0, 1])
@pytest.mark.parametrize("name", STORES)
def test_a_store_resumes(name, lost, tmp_path):
    store = shutil.copytree(FORMATS / name, tmp_path / name)
    if lost:
        (store / "chunk-0.npz").unlink()
    before = {file: file.read_bytes() for file in store.iterdir()}
    with ThreadPoolExecutor() as pool:
        submit, tasks = pool.submit, []
        pool.submit = lambda *task: tasks.append(task) or submit(*task)
        resumed = mt.sweep(**STORES[name], store=store, executor=pool)
    assert len(tasks) == lost
    assert {file: file.read_bytes() for file in before} == before
    fresh = mt.sweep(**STORES[name])
    assert list(resumed) == list(fresh)
    if name == "store-1-particles":  # that version drew other filaments from a seed
        assert resumed.peak[-1] == np.load(FORMATS / name / "chunk-2.npz")["peak"][0]
        return
    xr.testing.assert_allclose(
        resumed.reset_coords(drop=True), fresh.reset_coords(drop=True), atol=0.02
    )


def test_every_condition_has_its_row_as_it_had_at_b50410d():
    result = mt.open_fit(FORMATS / "fit-3-compared.nc")
    rates = result.noted_estimates().query("curve == ''").set_index(["parameter", "condition"])
    assert rates.value["mu", "buffer"] == rates.value["mu", "binder"] == rates.value["mu", ""]
    assert rates.value["mu", "protein"] == pytest.approx(4 * rates.value["mu", "buffer"], rel=0.05)
    assert (rates.value["binding", "buffer"], rates.note["binding", "buffer"]) == (0, "held")
    assert list(rates.value["n"].index) == [""]
    assert result.effects.set_index(["parameter", "condition"]).ratio["mu", "binder"] == 1
    assert result.conclusion.count("mu (") == 1 and result.inputs("A1")[1].p == 12


@pytest.mark.parametrize("lost", [0, 1])
@pytest.mark.parametrize("name", program_of_format_4.STUDIES)
def test_a_store_of_the_long_run_resumes(name, lost, tmp_path):
    study, arguments = program_of_format_4.STUDIES[name]
    then = xr.load_dataset(FORMATS / f"{name.replace('store', 'sweep')}.nc")
    store = shutil.copytree(FORMATS / name, tmp_path / name)
    if lost:
        (store / "chunk-0.npz").unlink()
    before = {file: file.read_bytes() for file in store.iterdir()}
    resumed = study(**arguments, store=store)
    assert {file: file.read_bytes() for file in before} == before
    [rate] = arguments["over"]
    kept = {rate: slice(lost, None)}
    for variable in [*then, *then.coords]:
        old, new = (found.isel(kept)[variable] for found in (then, resumed))
        if "peak" in old.dims:
            old, new = (peaks.dropna("peak", how="all") for peaks in (old, new))
        np.testing.assert_array_equal(new, old)
    for variable in {"exponent", "cycle", "swing"} & set(then):
        np.testing.assert_allclose(resumed[variable], then[variable], atol=0.02)


def test_pickled_tables_and_functions_come_back():
    assert pickle.loads((FORMATS / "objects-4.pickle").read_bytes()) == program_of_format_4.OBJECTS


def test_a_record_of_outputs_still_vouches_for_its_files(tmp_path):
    folder = shutil.copytree(FORMATS / "record-1", tmp_path / "out")
    assert deliver(folder, {"kept.csv": b"new"}, "job", {}) == [
        "Removed, as they belonged to the run before: stale.csv"
    ]
