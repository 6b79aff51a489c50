"""`Filaments` and `Histogram`: what they refuse, and their way through sweeps and files."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from places import FORMATS

import mtcore as mt

TABLE = mt.Filaments([10, 5, 2.5], [2, 0, 2.5], [2, 1, 0.5])
PSI = mt.Histogram([0, 1, 4], [3, 1])
OWN = mt.vary(population=TABLE, psi=PSI)
NOISY = {"method": "particles", "filaments": 500, "times": [0, 1], "distributions": [0.5]}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (([1, 2], [1, 3]), "cap is 3 in row 1"),
        (([1, 2], [1, 1], [-1, 1]), "count is -1 in row 0"),
        (([1, np.nan], [0, 0]), "length is nan in row 1"),
        (([1, 2], [0, 0], [1, np.inf]), "count is inf in row 1"),
        ((np.ma.array([1, 2], mask=[0, 1]), 0), "length is nan in row 1"),
        (([1, 2e5], 0), "row 1.*100000 µm"),
        (([1, "2 µm"], 0), "row 1 is '2 µm'"),
        (([1, None], 0), "row 1 is None"),
        (([np.float64(1), None], 0), "row 1 is None"),
        (([1, 2], [0.5, True]), "row 1 is True"),
        (({1: 2}, 0), "list of numbers"),
        (([1, [2, 3]], 0), r"row 1 is \[2, 3\]"),
        (([1, 2], [True, False]), "cap must hold only numbers"),
        (([1, 2], [1]), "one for each length"),
        (([], []), "0 rows"),
        (([1, 0], 0, [0, 1]), "no filaments at all"),
        ((np.broadcast_to(1.0, 10**9), 0), "1 to 1,000,000"),
        ((3, 1), "list of numbers"),
    ],
)
def test_a_bad_table_of_filaments_is_refused_by_its_row(columns, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mt.Filaments(*columns)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (([0, 2, 1], [1, 1]), "edges is 1 in row 2"),
        (([0, 1, 1], [1, 1]), "edges is 1 in row 2"),
        (([-1, 1], [1]), "row 0"),
        (([0, 101], [1]), "row 1.*100 µm"),
        (([0, 1, 2], [1, np.nan]), "counts is nan in row 1"),
        (([0, 1], [1, 1]), "3 edges"),
        (([0, 1], [0]), "no nuclei at all"),
        ((np.linspace(0, 1, 1002), np.ones(1001)), "1,001"),
    ],
)
def test_a_bad_histogram_is_refused_by_its_row(columns, words):
    with pytest.raises(ValueError, match=words):
        mt.Histogram(*columns)


@pytest.mark.parametrize("kind", [object, "Float64"])
def test_numbers_are_taken_from_any_kind_of_column(kind):
    columns = (pd.Series(one, dtype=kind) for one in (TABLE.length, TABLE.cap, TABLE.count))
    assert mt.Filaments(*columns) == TABLE


def test_a_table_is_a_value_that_no_later_edit_reaches():
    frame = pd.DataFrame({"length": [10, 5, 2.5], "cap": [2, 0, 2.5], "n": [2, 1, 0.5]}, [7, 8, 9])
    table = mt.Filaments(frame.length, frame.cap, frame.n)
    frame.loc[7, "length"] = 11
    assert table == TABLE == pickle.loads(pickle.dumps(table)) and hash(table) == hash(TABLE)
    assert table != mt.Filaments([10, 6, 2.5], table.cap, table.count)
    with pytest.raises(ValueError, match="read-only"):
        table.length[0] = 1
    with pytest.raises(TypeError, match="mt.Filaments"):
        mt.Start(population=frame)


def test_a_saved_run_gives_all_of_them_back(tmp_path):
    inputs = mt.vary(*OWN, diffusion=0.1)
    run = mt.simulate(*inputs, **NOISY)
    run.to_netcdf(tmp_path / "run.nc")
    for path in (tmp_path / "run.nc", FORMATS / "run-3.nc"):
        opened = xr.load_dataset(path)
        again = mt.inputs(opened)
        assert opened.mtcore_format == 3 and (again["params"], again["start"]) == inputs
        assert set(opened) == set(run) and again["distributions"].tolist() == [0.5]
    assert mt.simulate(**again).identical(run)


def test_a_run_that_needs_nothing_new_keeps_the_older_format():
    assert mt.simulate(t_end=1).mtcore_format == 2
    assert mt.simulate(t_end=1, distributions=[1]).mtcore_format == 3
    assert mt.simulate(events=[mt.Change(1, diffusion=1)], **NOISY).mtcore_format == 3


def test_each_point_of_a_large_sweep_is_the_single_run():
    grid = mt.sweep(*OWN, {"polymer": [0, 2], "kappa": np.linspace(1, 2, 300)}, t_end=1)
    for point in (grid.isel(polymer=0, kappa=3), grid.isel(polymer=1, kappa=299)):
        assert mt.inputs(point)["start"].population == TABLE
        assert mt.simulate(**mt.inputs(point)).p.values.tolist() == point.p.values.tolist()


def test_a_store_keeps_them_and_refuses_another_table(tmp_path):
    options = {"over": {"diffusion": [0, 0.1]}, "store": tmp_path / "store"} | NOISY
    grid = mt.sweep(*OWN, **options)
    assert mt.sweep(*OWN, **options).identical(grid)
    single = mt.simulate(**mt.inputs(grid.sel(diffusion=0.1)))
    assert grid.length_density.sel(diffusion=0.1).sum() == pytest.approx(
        single.length_density.sum().item()
    )
    for name, other in {
        "population": mt.Filaments([10], [2]),
        "psi": mt.Histogram([0, 1], [1]),
    }.items():
        with pytest.raises(ValueError, match=name):
            mt.sweep(*mt.vary(*OWN, **{name: other}), **options)
    with pytest.raises(ValueError, match="distributions"):
        mt.sweep(*OWN, **options | {"distributions": None})


def test_a_store_of_format_3_resumes_with_nothing_left_to_compute(tmp_path, monkeypatch):
    store = shutil.copytree(FORMATS / "store-3", tmp_path / "store")
    monkeypatch.setattr("mtcore.sweeps.chunks.run_chunk", None)
    grid = mt.sweep(*OWN, over={"diffusion": [0, 0.1]}, store=store, **NOISY)
    assert grid.cap_density.notnull().all() and grid.capped.shape == (2, 2)


def test_a_cap_in_single_precision_may_be_as_long_as_its_filament():
    assert mt.Filaments([0.1, 4], np.float32(0.1)).cap.tolist() == [0.1, float(np.float32(0.1))]


def test_what_numpy_gives_for_a_histogram_is_said_to_be_swapped():
    with pytest.raises(ValueError, match="swapped"):
        mt.Histogram(*np.histogram(np.linspace(0, 2, 5000)))


def test_a_run_from_a_large_table_is_shown_briefly_and_keeps_the_table(tmp_path):
    start = mt.steady_start()
    run = mt.simulate(start=start, t_end=0.1)
    run.to_netcdf(tmp_path / "run.nc")
    opened = xr.load_dataset(tmp_path / "run.nc")
    assert max(len(run._repr_html_()), len(opened._repr_html_())) < 50_000
    assert mt.inputs(opened)["start"] == start and opened.mtcore_format == 4
    options = {"over": {"p": [3]}, "t_end": 0.1, "store": tmp_path / "store"}
    assert mt.sweep(None, start, **options).identical(mt.sweep(None, start, **options))
