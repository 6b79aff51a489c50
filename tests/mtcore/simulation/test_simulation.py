"""What holds for every method."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from cases import POOLS, distance, drift, reference
from hypothesis import given
from hypothesis import strategies as st
from places import FORMATS

import mtcore as mt
from mtcore import progress
from mtcore.model import RATES

QUICK = {
    "characteristics": {"refine": False},
    "upwind": {"method": "upwind", "cell": 1.0},
    "particles": {"method": "particles", "filaments": 300},
}
# Options and the error in µM that each can be held to.
CLOSE = {
    "characteristics": ({"tol": 1e-4}, 1e-4),
    "upwind": ({"method": "upwind", "cell": 0.1}, 0.05),
    "particles": ({"method": "particles"}, 0.05),
}
every_method = pytest.mark.parametrize("method", QUICK)


@pytest.mark.slow
@every_method
def test_fig_2_starts_with_the_exact_exponential(method):
    options, error = CLOSE[method]
    run = mt.simulate(**reference("fig02")[0], t_end=0.532643, **options)
    assert np.abs(run.p - 0.96 - 4.04 * np.exp(-2.5 * 0.470211 * run.t)).max() < error


@every_method
@pytest.mark.parametrize("n", [1, 2, 3])
def test_oosawas_solution(method, n):
    options, error = CLOSE[method]
    k, p0, alpha, nucleus = 0.5, 4.0, 2.0, 1e-4
    mu = 2 * k**2 * nucleus / (n * alpha * p0**n)
    psi = mt.Uniform(nucleus / 2, 3 * nucleus / 2)
    params = mt.Parameters(alpha=alpha, beta=0, gamma=0, mu=mu, n=n, psi=psi)
    run = mt.simulate(params, mt.Start(p=p0, polymer=0), t_end=4, **options)
    assert np.abs(run.p - p0 / np.cosh(k * run.t) ** (2 / n)).max() < error + 1e-4


def some(high):
    return st.just(0.0) | st.floats(1e-3, high)


PSI = st.builds(mt.Gaussian, st.floats(0.01, 5), st.floats(0.001, 2)) | st.builds(
    lambda low, width: mt.Uniform(low, low + width), some(3), st.floats(1e-4, 3)
)
PARAMETERS = st.builds(
    mt.Parameters,
    *map(some, (12, 35, 30, 100, 120, 30, 0.1)),
    n=st.floats(1, 4),
    psi=PSI,
    k_gtp=some(50),
)
STARTS = st.builds(mt.Start, some(30), some(10), some(20), st.none() | some(30))


@every_method
@given(params=PARAMETERS, start=STARTS)
def test_tubulin_is_conserved_and_nothing_turns_negative(method, params, start):
    run = mt.simulate(params, start, t_end=2, **QUICK[method])
    assert drift(run) < 1e-10
    assert run.to_dataarray().min(skipna=False) >= 0
    assert (run.bound_gdp <= run.capped + 1e-12).all()
    assert (run[["catastrophes", "rescues"]].diff("t").to_dataarray() >= 0).all()


@every_method
@pytest.mark.parametrize(
    "zeros", [[name] for name in RATES if not RATES[name].low] + [list(RATES)[:7]]
)
def test_any_rate_may_be_zero(method, zeros):
    run = mt.simulate(*mt.vary(**dict.fromkeys(zeros, 0)), **QUICK[method])
    assert drift(run) < 1e-10
    assert run.to_dataarray().min(skipna=False) >= 0


@every_method
def test_without_tubulin_nothing_happens(method):
    run = mt.simulate(start=mt.Start(p=0, polymer=0), snapshots=[5], **QUICK[method])
    assert all((values == 0).all() for values in run.data_vars.values())


@every_method
@pytest.mark.parametrize("psi", [mt.Uniform(0.5, 1.5), mt.Gaussian(1, 0.4)])
def test_the_densities_add_up_to_the_totals(method, psi):
    times, options = [0, 2.5, 4.5, 9], QUICK[method] | {"cell": 0.25}
    run = mt.simulate(
        mt.Parameters(psi=psi, lam=2, delta=20), times=times, snapshots=times, **options
    )
    u, v = run.u * 0.25**2, run.v * 0.25
    assert u.dims == ("snapshot", "x", "y")
    assert u.min() >= 0
    assert u.where(run.y > run.x, 0).max() == 0
    for density, name in ((u, "n_capped"), (u * run.x, "capped"), (u * run.y, "bound_gdp")):
        assert density.sum(["x", "y"]).values == pytest.approx(run[name].values, rel=2e-3)
    assert (v * run.x).sum("x").values == pytest.approx(run.uncapped.values, abs=1e-9)


def test_the_methods_agree_on_the_shape_of_the_densities():
    options = {"params": mt.Parameters(lam=2, delta=20), "snapshots": [2.5, 4.5], "cell": 1}
    smooth, counted = xr.align(
        mt.simulate(**options),
        mt.simulate(**options, method="particles"),
        join="outer",
        fill_value=0,
    )
    for name in "uv":
        assert abs(smooth[name] - counted[name]).sum() < 0.08 * smooth[name].sum()


def test_the_first_snapshot_is_the_papers_gaussian():
    u = mt.simulate(times=[0], snapshots=[0]).u[0]
    bell = np.exp(-(((u.x - 10) / 5) ** 2) - ((u.y - 5) / 2.5) ** 2)
    inside = (u.y > 0.5) & (u.y < u.x - 0.5)
    assert abs(u / u.max() - bell).where(inside).max() < 0.01


def test_outputs_come_when_asked():
    assert mt.simulate().sel(t=0.3).t == 0.3
    assert mt.simulate(t_end=0.7).t[-1] == 0.7
    run = mt.simulate(times=[0, 1, 2.5], snapshots=[0.55, 3])
    assert (list(run.t), list(run.snapshot)) == ([0, 1, 2.5], [0.55, 3])
    assert distance(run, reference("fig03")[1].iloc[[0, 10, 25]]) < 0.01


def test_runs_share_no_memory():
    first = mt.simulate()
    first.capped.values[:] = -1
    first.capped.attrs["units"] = first.t.attrs["units"] = "changed"
    second = mt.simulate()
    assert (second.capped[0], second.capped.units, second.t.units) == (
        pytest.approx(5),
        "µM",
        "min",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"t_end": 1e12}, "t_end"),
        ({"t_end": 0}, "t_end"),
        ({"t_end": "10"}, "t_end"),
        ({"method": "upwnd"}, "did you mean 'upwind'"),
        ({"method": "upwind", "cell": 1e-6}, "cell"),
        ({"method": "upwind", "diagonal": "leak"}, "diagonal"),
        ({"method": "upwind", "params": mt.Parameters(delta=1e6)}, "steps"),
        ({"method": "particles", "filaments": 10**10}, "filaments"),
        ({"method": "particles", "filaments": 10.5}, "filaments"),
        ({"method": "particles", "seed": -1}, "seed"),
        ({"method": "particles", "histories": 1000, "times": np.arange(1e6) / 1e5}, "fewer times"),
        ({"tol": 0}, "tol"),
        ({"tol": 1e-6, "t_end": 1e4}, "steps"),
        ({"refine": "no"}, "refine"),
        ({"times": [0, 2, 1]}, "times must increase"),
        ({"times": [0, np.nan]}, "times"),
        ({"times": []}, "times"),
        ({"times": 3}, "times"),
        ({"times": ["1"]}, "times"),
        ({"times": [[1], [2, 3]]}, "times"),
        ({"times": range(10**12)}, "times"),
        ({"times": [0, 20], "t_end": 10}, "raise t_end"),
        ({"snapshots": [11], "t_end": 10}, "snapshots"),
        ({"snapshots": np.arange(1e5) / 1e4}, "fewer snapshots"),
        ({"params": {"alpha": 1}}, "params"),
        ({"params": mt.Start()}, "params"),
        ({"start": 5}, "start"),
    ],
)
def test_bad_input_names_the_argument(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mt.simulate(**arguments)


def test_an_option_of_another_method_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="goes with method='upwind'"):
        mt.simulate(diagonal="flux")


def test_only_a_long_run_shows_progress(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1e9)
    mt.simulate()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    mt.simulate(progress=False)
    assert capsys.readouterr().err == ""
    mt.simulate()
    assert "100%" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["tol=1e-5, refine=False", "method='upwind', cell=0.1", "method='particles'"]
)
def test_ctrl_c_stops_a_run_of_hours(options):
    code = f"import mtcore as mt; mt.simulate(t_end=5000, {options})"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as child:
        try:
            assert b"simulate" in child.stderr.read(20)  # the progress bar
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True).split()


@pytest.mark.slow
def test_compiled_code_is_cached():
    mt.simulate(method="upwind", t_end=0.1)
    code = """import mtcore as mt
mt.simulate(method="upwind", t_end=0.1)
print(len(mt.solvers.upwind.run.stats.cache_hits), len(mt.solvers.upwind.run.stats.cache_misses))"""
    assert python(code) == ["1", "0"]


@pytest.mark.slow
def test_it_runs_where_no_folder_is_writable():
    # Root may write anywhere, so the refusal is staged where numba tries a folder.
    code = """import tempfile
def refuse(*args, **kwargs):
    raise PermissionError
tempfile.TemporaryFile = refuse
import mtcore as mt
run = mt.simulate(method="upwind", t_end=0.1)
print(mt.solvers.upwind.run.stats.cache_path, round(float(run.capped[0])))"""
    assert python(code) == ["None", "5"]


def test_import_leaves_the_heavy_libraries_alone():
    code = "import sys, mtcore as mt; print(*sys.modules)"
    assert not {"matplotlib", "ipywidgets", "dask", "distributed"} & set(python(code))


@every_method
def test_a_saved_run_opens_whole_and_can_be_repeated(method, tmp_path):
    params, start = mt.Parameters(psi=mt.Gaussian(1, 0.2)), mt.Start(gtp=12)
    events = [mt.Dilute(1, keep=0.5), mt.Add(1, p=3), mt.Change(1.5, delta=34, alpha=2)]
    run = mt.simulate(params, start, 2, events=events, snapshots=[1], **QUICK[method])
    assert all({"units", "long_name"} <= set(v.attrs) for v in run.variables.values())
    assert (run.mtcore_format, run.mtcore_version) == (2, mt.__version__)
    run.to_netcdf(tmp_path / "run.nc")
    opened = xr.load_dataset(tmp_path / "run.nc")
    xr.testing.assert_identical(opened, run)
    inputs = mt.inputs(opened)
    assert (inputs["params"], inputs["start"], inputs["events"]) == (params, start, events)
    xr.testing.assert_identical(mt.simulate(**inputs), run)


def test_a_run_of_format_2_still_opens():
    run = xr.load_dataset(FORMATS / "run-2.nc")
    inputs = mt.inputs(run)
    assert (inputs["params"], inputs["start"]) == mt.vary(k_wear=1, hits=3, lag=0.5, sites=0.2)
    assert distance(mt.simulate(**inputs), run, [*POOLS, "nuclei"]) < 0.02


def test_a_run_of_format_1_still_opens():
    run = xr.load_dataset(FORMATS / "run-1.nc")
    inputs = mt.inputs(run)
    assert (inputs["params"].hits, inputs["params"].lag, inputs["start"].sites) == (1, 0, 0)
    assert inputs["events"] == [mt.Dilute(1, 0.5), mt.Add(1.5, p=3), mt.Change(2, delta=34)]
    assert distance(mt.simulate(**inputs), run, [*POOLS, "gtp"]) < 0.02
    with pytest.raises(ValueError, match="upgrade"):
        mt.inputs(run.assign_attrs(mtcore_format=99))


def test_a_time_that_only_rounding_puts_past_the_end_is_the_end():
    times = np.arange(0, 0.4, 0.1)
    late = {"snapshots": times[-1:], "events": [mt.Dilute(times[-1], 0.5)]}
    assert mt.simulate(t_end=0.3, times=times).t.values.tolist() == times.tolist()
    assert mt.simulate(t_end=0.3, **late).p[-1] == pytest.approx(mt.simulate(t_end=0.3).p[-1] / 2)


def test_the_users_own_attributes_do_not_disturb_the_inputs():
    run = mt.simulate(t_end=1).assign_attrs(wells=["A1", "A2"], doses=np.ones(3), odd=[[1], [2, 3]])
    assert mt.simulate(**mt.inputs(run)).equals(run)
