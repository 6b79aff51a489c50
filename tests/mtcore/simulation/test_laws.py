"""Laws of the tube, and what every law has to keep to."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from cases import LAWS, POOLS, distance, lawful, smooth_distance
from hypothesis import example, given, settings
from hypothesis import strategies as st
from places import FORMATS
from scipy.integrate import solve_ivp

import mtcore as mt

pytestmark = pytest.mark.filterwarnings("error")
METHODS = [{}, {"method": "upwind"}, {"method": "particles", "filaments": 20_000}]
NO_FILAMENTS = mt.Parameters(mu=0), mt.Start(p=0, q=10, polymer=0)
BY_P = {"lam": lambda now: 0.5 * now.p}


@pytest.mark.parametrize("name", ["rescue_by_p", "dosing", "wear_by_p"])
def test_it_agrees_with_a_separate_simulation(name):
    arguments, table = lawful(name)
    assert distance(mt.simulate(**arguments), table, POOLS) < LAWS[name]["uncertainty"] + 0.01
    single = mt.simulate(**arguments, method="particles", filaments=20_000)
    assert distance(single, table, POOLS) < 0.25


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_constant_law_is_that_rate(method):
    run = mt.simulate(t_end=3, laws={"kappa": lambda now: 3, "delta": lambda now: 20.0}, **method)
    plain = mt.simulate(mt.Parameters(kappa=3, delta=20), t_end=3, **method)
    assert distance(run, plain) < (0.05 if method.get("filaments") else 0.005)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("clock", [1, 10])
def test_with_no_filaments_it_solves_an_ordinary_differential_equation(method, clock):
    def pumping(t, p):
        return clock * (0.1 + 0.2 * p) * (1 + math.sin(3 * clock * t))

    times = np.linspace(0, 3 / clock, 31)
    exact = solve_ivp(
        lambda t, p: pumping(t, p[0]) * (10 - p), times[[0, -1]], [0], t_eval=times, rtol=1e-10
    )
    laws = {"kappa": lambda now: pumping(now.t, now.p)}
    run = mt.simulate(*NO_FILAMENTS, times=times, laws=laws, **method)
    assert abs(run.p - exact.y[0]).max() < (0.03 * clock if method else 0.01)


@pytest.mark.parametrize("tol", [1e-2, 1e-3])
def test_tol_holds_for_a_smooth_law_and_for_as_long_as_it_says(tol):
    laws = {"kappa": lambda now: 0.3 * now.polymer / (1 + now.q), "mu": lambda now: 0.002 * now.p}
    times = np.linspace(0, 30, 301)
    run = mt.simulate(times=times, laws=laws, tol=tol)
    trusted = run.sel(t=slice(run.accurate_until))
    fine = mt.simulate(times=trusted.t, laws=laws, tol=tol / 30, refine=False)
    assert run.accurate_until >= 10 and distance(trusted, fine) < tol


@pytest.mark.slow
@settings(max_examples=10)
@example(2.25, 1.0, "alpha")
@given(st.floats(0.1, 5), st.floats(0.02, 2), st.sampled_from(["alpha", "delta", "kappa", "mu"]))
def test_a_law_that_jumps_is_within_tol_of_the_events_that_do_the_same(begins, lasts, name):
    usual = getattr(mt.Parameters, name)
    laws = {name: lambda now: 4 * usual if begins <= now.t < begins + lasts else usual}
    events = [mt.Change(begins, **{name: 4 * usual}), mt.Change(begins + lasts, **{name: usual})]
    exact = mt.simulate(t_end=7, events=events, tol=1e-4, refine=False)
    assert distance(mt.simulate(t_end=7, laws=laws), exact) < 0.01


def test_a_switch_holds_the_pool_at_its_threshold():
    laws = {"kappa": lambda now: 5.0 if now.p < 3 else 0.0}
    run = mt.simulate(*NO_FILAMENTS, t_end=2, laws=laws)
    assert abs(run.p - np.minimum(10 * (1 - np.exp(-5 * run.t)), 3)).max() < 0.01


def test_it_works_with_events_extensions_and_finite_gtp():
    inputs = mt.vary(lag=0.3, k_hyd=0.5, gtp=6, p=8)
    events = [mt.Dilute(1, 0.7), mt.Add(2, p=3, gtp=4), mt.Change(2.5, delta=20)]
    options = {"t_end": 4, "events": events, "laws": {"k_wear": lambda now: 0.1 * now.polymer}}
    run = mt.simulate(*inputs, **options)
    single = mt.simulate(*inputs, **options, method="particles", filaments=40_000)
    assert smooth_distance(run, single) < 0.1
    assert smooth_distance(run, mt.simulate(*inputs, **options | {"laws": None})) > 0.5


def test_a_law_is_told_the_state_and_cannot_change_it():
    told = []

    def law(now):
        told.append(now)
        with pytest.raises(AttributeError):
            now.p = 0
        return 1.0

    run = mt.simulate(t_end=2, laws={"kappa": law}, refine=False)
    assert told[0] == pytest.approx((0, 5, 0, 5, 0, 5)) and told[-1].t == 2
    for now in told[::20]:
        at = run.interp(t=now.t)
        pools = [at.p, at.q, at.capped, at.uncapped, at.capped + at.uncapped]
        assert now[1:] == pytest.approx([pool.item() for pool in pools], abs=0.01)


def test_only_a_forecast_that_leaves_the_range_of_a_law_is_no_error():
    run = mt.simulate(*NO_FILAMENTS, laws={"kappa": lambda now: 100 * math.sqrt(10.001 - now.p)})
    assert run.p[-1] == pytest.approx(10)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(
    "wrong", [math.nan, math.inf, -1, 1e7, None, "fast", [1, 2], np.ones(2), 1j, ZeroDivisionError]
)
def test_a_wrong_answer_names_the_law_and_the_time(wrong, method):
    def law(now):
        if now.t > 0.5 and wrong is ZeroDivisionError:
            raise wrong
        return wrong if now.t > 0.5 else 1

    with pytest.raises(ValueError, match=r"the law 'kappa' failed at t = 0\.5\d* min"):
        mt.simulate(t_end=1, laws={"kappa": law}, **method)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"laws": {"lambda": abs}}, "did you mean 'lam'"),
        ({"laws": {"sever": abs}}, "did you mean 'severing'"),
        ({"laws": {"hits": abs}}, "hits cannot"),
        ({"laws": {"lam": 3}}, "give a function"),
        ({"laws": abs}, "must map"),
        ({"laws": BY_P, "events": [mt.Change(1, lam=2)]}, "lam follows a law"),
        ({"laws": {"rescue": abs}}, "method='particles'"),
        ({"laws": {"severing": abs}, "method": "upwind"}, "method='particles'"),
        ({"laws": {"diffusion": abs}}, "method='particles'"),
        ({"laws": {"k_wear": abs}, "method": "upwind"}, "has no k_wear"),
    ],
)
def test_what_cannot_work_is_refused_before_a_run_or_a_sweep(options, words):
    for call in (mt.simulate, lambda **options: mt.sweep(over={"p": [1]}, **options)):
        with pytest.raises((ValueError, TypeError), match=words):
            call(**options)


def test_a_saved_run_is_never_repeated_without_its_laws(tmp_path):
    run = mt.simulate(t_end=1, laws=BY_P)
    run.to_netcdf(tmp_path / "run.nc")
    for path in (tmp_path / "run.nc", FORMATS / "run-4.nc"):
        opened = xr.load_dataset(path)
        assert opened.mtcore_format == 4
        for laws in (None, {"kappa": abs}):
            with pytest.raises(ValueError, match=r"\['lam'\].*again"):
                mt.inputs(opened, laws=laws)
        xr.testing.assert_allclose(mt.simulate(**mt.inputs(opened, laws=BY_P)), opened, atol=0.01)


def test_no_threshold_is_drawn_if_a_law_moves_it():
    for laws, lines in ((BY_P, 1), ({"alpha": lambda now: 2}, 0)):
        ax = mt.plot.pools(mt.simulate(t_end=1, laws=laws))
        plt.close(ax.figure)
        assert sum(line.get_label() == "threshold" for line in ax.collections) == lines
