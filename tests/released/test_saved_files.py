"""Runs, fits and stores that fc19ecc wrote open whole. A rate that they lack takes its default."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from user_program import SWEEPS

import mtcore as mt

FORMATS = Path(__file__).parents[1] / "formats"
STORES = SWEEPS | {"store-1": {"over": {"p": [5, 10]}, "times": [0, 1, 2]}}


def test_a_run_is_repeated():
    run = xr.load_dataset(FORMATS / "run-1.nc")
    again = mt.simulate(**mt.inputs(run))
    np.testing.assert_allclose(again.capped, run.capped, atol=0.02)
    assert mt.measures.summary(run).drift < 1e-9
    assert mt.plot.pools(run).lines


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
    xr.testing.assert_allclose(
        resumed.reset_coords(drop=True), fresh.reset_coords(drop=True), atol=0.02
    )
