"""A run says for how long it stays within `tol`."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from cases import KINDS, POOLS, random_case, random_mixture, smooth_distance
from places import FORMATS

import mtcore as mt


def until(*arguments, **options):
    return mt.simulate(*arguments, **options).attrs["accurate_until"]


@pytest.mark.parametrize("t_end", [30, 200, 2000])
def test_the_standard_run_is_accurate_for_about_14_minutes_however_long_it_lasts(t_end):
    assert until() == 10
    assert 12 < until(t_end=t_end) < 16


@pytest.mark.parametrize(
    "rates", [{"delta": 500}, {"mu": 0.1}, {"alpha": 1.3}, {"gamma": 20}], ids=str
)
def test_a_run_that_settles_is_accurate_throughout(rates):
    assert until(mt.Parameters(**rates), t_end=500) == 500


def test_a_finer_tol_is_kept_to_as_well():
    times = np.linspace(0, 40, 401)
    run, fine = mt.simulate(times=times, tol=1e-3), mt.simulate(times=times, tol=2e-5, refine=False)
    error = abs(run[POOLS] - fine[POOLS]).to_array().max("variable")
    assert run.accurate_until >= 10
    assert error.sel(t=slice(run.accurate_until)).max() < 1e-3 < error.max()


def test_a_run_that_is_not_checked_makes_no_promise():
    for options in ({"refine": False}, {"method": "upwind"}, {"method": "particles"}):
        assert "accurate_until" not in mt.simulate(t_end=0.5, **options).attrs


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mtcore.AccuracyWarning")
def test_the_error_before_that_time_is_under_twice_tol_in_99_of_100_random_cases():
    draws = [*(partial(random_case, kind) for kind in KINDS), random_mixture]
    shares, cut_short = [], 0
    for seed in range(100):
        case = draws[seed % len(draws)](2400 + seed)
        run = mt.simulate(**case, times=np.linspace(0, 60, 601))
        trusted = run.sel(t=slice(run.accurate_until))
        if run.accurate_until < 10:
            continue  # it has warned
        for tol in (5e-5, 5e-6):  # a sensitive run has been refined beyond the first yardstick
            fine = mt.simulate(**case, times=trusted.t, tol=tol, refine=False)
            error = abs(trusted[POOLS] - fine[POOLS]).to_array().max().item()
            share = (smooth_distance(trusted, fine) if run.k_hyd else error) / run.tol
            if share < 2:
                break
        shares.append(share)
        cut_short += run.accurate_until < 60
    assert len(shares) > 95 and 20 < cut_short < 90
    assert sum(share >= 2 for share in shares) <= 1


def test_it_is_saved_and_older_files_open_without_it(tmp_path):
    run = mt.simulate(t_end=30)
    run.to_netcdf(tmp_path / "run.nc")
    assert xr.load_dataset(tmp_path / "run.nc").accurate_until == run.accurate_until
    old = xr.load_dataset(FORMATS / "run-2.nc")
    assert "accurate_until" not in old.attrs
    plt.close(mt.plot.pools(old).figure)


@pytest.mark.parametrize(
    "options", [{"t_end": 40}, {"t_end": 40, "measures": ["mean_polymer"]}, {}]
)
def test_a_sweep_and_its_store_keep_it_for_each_point(options, tmp_path):
    expected = [until(mt.Parameters(delta=d), t_end=options.get("t_end", 10)) for d in (50, 500)]
    for _ in ("computed", "read from the store"):
        grid = mt.sweep(over={"delta": [50, 500]}, store=tmp_path / "store", **options)
        assert grid.accurate_until.values.tolist() == expected


def test_the_picture_marks_it_only_where_it_falls_inside():
    def marks(run):
        ax = mt.plot.pools(run)
        plt.close(ax.figure)
        return [line.get_xdata()[0] for line in ax.lines if "accurate" in line.get_label()]

    run = mt.simulate(t_end=30)
    assert marks(run) == [run.accurate_until]
    assert marks(run.sel(t=slice(10))) == marks(run.sel(t=slice(20, 30))) == []
    assert marks(mt.simulate()) == []


def test_a_sensitive_start_does_not_make_the_whole_run_costly(monkeypatch):
    """A collapse at 9.6 min needs eight times the steps, which the later cycle does not."""
    inputs = mt.Parameters(mu=0.03, lam=0), mt.Start(p=10, polymer=0)
    times = np.linspace(0, 900, 18001)
    eased = mt.simulate(*inputs, times=times)
    monkeypatch.setattr("mtcore.simulation.horizon.MOST_EASED", 0)
    kept = mt.simulate(*inputs, times=times)
    early = {"t": slice(eased.accurate_until)}
    assert eased.p.sel(early).equals(kept.p.sel(early)) and not eased.p.equals(kept.p)
    late = [mt.measures.peaks(run.sel(t=slice(700, None)), "p") for run in (eased, kept)]
    assert late[0].max().item() == pytest.approx(late[1].max().item(), abs=0.01)


def test_rounding_in_the_times_changes_nothing():
    exact = np.arange(301) / 10
    run = mt.simulate(times=exact)
    for times in (np.linspace(0, 30, 301), exact.astype(np.float32)):
        assert until(times=times) == pytest.approx(run.accurate_until)
    nearly = {"snapshots": [3 * 0.1], "events": [mt.Add(7 * 0.1, p=0)]}
    exactly = {"snapshots": [0.3], "events": [mt.Add(0.7, p=0)]}
    one, other = (mt.simulate(times=exact, **options) for options in (nearly, exactly))
    assert one.accurate_until == other.accurate_until
    assert abs(one.p - other.p).sel(t=slice(10)).max() < one.tol / 100
