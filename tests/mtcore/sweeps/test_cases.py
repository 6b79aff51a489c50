"""`cases=`, and laws in a sweep."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from places import FORMATS

import mtcore as mt

BY_P = {"lam": lambda now: 0.5 * now.p}
CASES = [
    {"kappa": 2, "psi": mt.Uniform(0.2, 0.6)},
    {"p": 8, "events": [mt.Dilute(1, 0.5)]},
    {"gtp": 3, "events": [mt.Add(1, gtp=1)], "population": mt.Filaments([4, 9], [1, 0])},
    {"laws": BY_P, "k_wear": 0.5, "hits": 2},
    {},
]
STRENGTH = 0.5


def single(case, **options):
    own = {name: case[name] for name in ("events", "laws") if name in case}
    values = {name: value for name, value in case.items() if name not in own}
    return mt.simulate(*mt.vary(**values), **options | own)


@pytest.mark.parametrize("given", [CASES, pd.DataFrame(CASES)], ids=["list", "table"])
def test_each_case_is_its_single_run_and_gives_its_inputs_back(given, tmp_path):
    mt.sweep(cases=given, t_end=2).to_netcdf(tmp_path / "cases.nc")
    found = xr.load_dataset(tmp_path / "cases.nc")
    assert found.p.dims == ("case", "t")
    assert found.kappa.values.tolist() == [2, 1, 1, 1, 1] and found.p0[1] == 8
    assert (mt.measures.summary(found).drift < 1e-9).all()
    for k, case in enumerate(CASES):
        run = single(case, t_end=2)
        np.testing.assert_array_equal(found.capped[k], run.capped)
        assert mt.simulate(**mt.inputs(found.isel(case=k), laws=case.get("laws"))).identical(run)
    with pytest.raises(ValueError, match="again"):
        mt.inputs(found.isel(case=3))


def test_many_cases_with_mixed_nuclei_are_their_single_runs():
    shapes = mt.Uniform(0.5, 1.5), mt.Uniform(1, 3), mt.Gaussian(1, 0.2)
    cases = [{"psi": shapes[k % 3], "kappa": 1 + k / 600} for k in range(600)]
    found = mt.sweep(cases=cases, t_end=2)
    for k in (0, 1, 2, 301, 599):
        np.testing.assert_array_equal(found.p[k], single(cases[k], t_end=2).p)


def test_a_case_replaces_the_calls_own_events_and_laws():
    common = {"events": [mt.Dilute(1, 0.5)], "laws": BY_P, "t_end": 2}
    found = mt.sweep(cases=[{}, {"events": None, "laws": {}}], **common)
    np.testing.assert_array_equal(found.p, [mt.simulate(**common).p, mt.simulate(t_end=2).p])


def test_the_other_tools_take_cases_and_the_index_names_them(tmp_path):
    shapes = [mt.Uniform(0.2, 0.6), mt.Uniform(1, 3)]
    table = pd.DataFrame({"psi": shapes, "mu": [0.5, 0.002], "p": [5, 7]}, ["short", "long"])
    state = mt.steady_state(cases=table)
    exponents = mt.lyapunov(cases=table, trials=4, store=tmp_path / "lyapunov")
    fates = mt.orbits(cases=table, t_end=100, store=tmp_path / "orbits")
    for name, row in table.iterrows():
        inputs = mt.vary(**row)
        assert state.growth.sel(case=name) == mt.steady_state(*inputs).growth
        assert exponents.exponent.sel(case=name) == mt.lyapunov(*inputs, trials=4).exponent
        assert fates.swing.sel(case=name) == mt.orbits(*inputs, {"n": [2]}, 100).swing.item()
        assert mt.inputs(fates.sel(case=name))["params"] == inputs[0]
    assert mt.orbits(cases=table, t_end=100, store=tmp_path / "orbits").identical(fates)


@pytest.mark.parametrize(
    ("call", "options", "words"),
    [
        (mt.sweep, {"cases": []}, "0 cases"),
        (mt.sweep, {"cases": {"kappa": [1, 2]}}, "list of dicts"),
        (mt.sweep, {"cases": [1, 2]}, "list of dicts"),
        (mt.sweep, {"cases": [{}], "over": {"p": [1]}}, "both"),
        (mt.sweep, {"over": {"psi": [mt.Uniform(0, 1)]}}, "use cases"),
        (mt.sweep, {"cases": [{"kapa": 1}]}, "did you mean 'kappa'"),
        (mt.sweep, {"cases": [{}, {"kappa": -1}]}, "in case 1, kappa is -1"),
        (mt.sweep, {"cases": [{}, {"diffusion": 1}]}, "in case 1, diffusion"),
        (mt.sweep, {"cases": [{"events": [mt.Dilute(11, 0.5)]}]}, "in case 0.*after the end"),
        (mt.sweep, {"cases": [{"gtp": 1}, {}], "events": [mt.Add(1, gtp=1)]}, "in case 1.*gtp"),
        (mt.sweep, {"cases": [{"laws": BY_P}], "events": [mt.Change(1, lam=1)]}, "follows a law"),
        (mt.sweep, {"cases": [{}] * 3000, "times": np.arange(10**5) / 100}, "GB"),
        (mt.steady_state, {"cases": [{"laws": BY_P}]}, "unknown key"),
        (mt.steady_state, {"cases": [{"k_wear": 1}]}, "paper's model"),
        (mt.lyapunov, {"cases": [{"events": []}]}, "unknown key"),
        (mt.lyapunov, {"cases": [{}, {"gtp": 3}]}, "gtp runs out"),
        (mt.orbits, {"cases": [{"kappa": 1}], "hysteresis": True}, "no cases"),
    ],
)
def test_what_is_wrong_is_refused_at_once(call, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call(**options)


def test_a_law_that_fails_is_a_failed_point():
    with pytest.warns(UserWarning, match="1 of 2"):
        found = mt.sweep(over={"p": [1, 9]}, t_end=0.1, laws={"lam": lambda now: 5 - now.p})
    assert "the law 'lam' failed at t = 0" in found.failure[1].item()


def test_a_store_notices_a_changed_case_or_law(tmp_path, monkeypatch):
    (tmp_path / "dose").write_text("1")

    def by_file(now):
        return float((tmp_path / "dose").read_text())

    laws = {"kappa": by_file, "lam": lambda now: STRENGTH * (now.p > 99)}
    options = {"cases": [{"p": 5}, {"p": 6}], "t_end": 4, "store": tmp_path / "store"}
    assert mt.sweep(laws=laws, **options).identical(mt.sweep(laws=laws, **options))
    for others in ({"laws": None}, {"laws": laws | {"lam": lambda now: STRENGTH * (now.p > 98)}}):
        with pytest.raises(ValueError, match="other inputs .laws"):
            mt.sweep(**options | others)
    with pytest.raises(ValueError, match="other inputs .over"):
        mt.sweep(**options | {"laws": laws, "cases": [{"p": 5}, {"p": 7}]})
    with monkeypatch.context() as changed, pytest.raises(ValueError, match="other inputs .laws"):
        changed.setitem(globals(), "STRENGTH", 0.6)
        mt.sweep(laws=laws, **options)
    (tmp_path / "dose").write_text("2")
    with pytest.raises(ValueError, match="laws gave other results"):
        mt.sweep(laws=laws, **options)


def test_a_store_of_format_4_resumes(tmp_path, monkeypatch):
    store = shutil.copytree(FORMATS / "store-4", tmp_path / "store")
    monkeypatch.setattr("mtcore.sweeps.chunks.run_chunk", None)
    found = mt.sweep(cases=CASES[:3], times=[0, 2], store=store)
    np.testing.assert_allclose(found.p[1], single(CASES[1], times=[0, 2]).p, atol=0.01)


@pytest.mark.slow
def test_lambdas_reach_other_processes_and_dask(monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {
        "cases": [{"laws": {"mu": lambda now, k=k: k * now.p / 1000}} for k in (1, 9)],
        "t_end": 3,
    }
    here = mt.sweep(**options)
    monkeypatch.setattr("mtcore.sweeps.chunks.WORTH_PROCESSES", 0)
    assert mt.sweep(**options).identical(here) and here.n_capped[1, 9] > here.n_capped[0, 9]
    cluster = distributed.LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1")
    with cluster, distributed.Client(cluster) as client:
        assert mt.sweep(**options, executor=client).identical(here)
