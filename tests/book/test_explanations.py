"""Explanations for which a chapter prints no run: the effect must go when its cause is removed."""

import numpy as np
import pytest
import xarray as xr
from chapters import set_up

import mtcore as mt
import mtplate as mp
from mtcore import experiments, measures, paper

TEN_MINUTES = np.linspace(0, 10, 1001)


def test_07_rescued_filaments_hold_p_at_its_threshold():
    def excess(lam):
        params = mt.Parameters(delta=10, lam=lam)
        run = mt.simulate(params, times=TEN_MINUTES, refine=False)
        return run.p.sel(t=slice(4, None)).max() - (params.beta + params.gamma) / params.alpha

    assert excess(10) < 0.1 and excess(0) > 0.5


def test_12_the_lines_are_parallel_only_while_all_tips_have_one_speed():
    def spread(diffusion):
        single = {"method": "particles", "filaments": 2000, "histories": 10}
        run = mt.simulate(mt.Parameters(diffusion=diffusion), times=[0, 0.2], **single)
        return run.length.where(run.cap > 0).diff("t").std()

    assert spread(0) < 1e-9 and spread(1) > 0.1


def test_13_other_nuclei_span_the_printed_rate_of_catastrophe():
    ours, shorter = (
        measures.k_cat(mt.simulate(mt.Parameters(psi=psi), times=TEN_MINUTES))
        for psi in (mt.Parameters().psi, mt.Uniform(0.1, 0.5))
    )
    assert ours < 0.125 and shorter > 0.153


@pytest.mark.slow
def test_15_caps_are_lost_together_only_if_they_settle():
    def burst(k_hyd):
        inputs = mt.vary(mt.CLASSIC, k_hyd=k_hyd, p=100, polymer=0, gtp=500)
        losses = experiments.cuvette(*inputs, 10).catastrophes.diff("t")
        return losses.max() / losses.mean()

    assert burst(mt.CLASSIC.k_hyd) > 20 and burst(0) < 2


@pytest.mark.slow
def test_17_the_extended_models_own_mu_keeps_filaments_as_short_as_nuclei():
    def nuclei_long(mu):
        run = mt.simulate(*mt.vary(mt.CLASSIC, mu=mu), 40, refine=False)
        return measures.mean_length(run.sel(t=slice(15, None))) / mt.CLASSIC.psi.mean_length

    assert nuclei_long(mt.CLASSIC.mu) < 1 and nuclei_long(mt.Parameters().mu) > 2


@pytest.mark.slow
def test_18_the_rates_are_told_apart_only_with_beta_held():
    truth, amounts = mt.Parameters(alpha=0.6, gamma=0.25, mu=2e-6, n=3), [10, 14, 20, 28]
    runs = mt.sweep(truth, mt.Start(polymer=0), {"p": amounts}, 40)
    signal = 0.05 + 0.02 * (runs.capped + runs.uncapped).values
    signal += np.random.default_rng(0).normal(0, 0.004, signal.shape)
    curves = xr.DataArray(signal, {"curve": amounts, "t": runs.t.values})
    starts, rates = [mt.Start(p=p, polymer=0) for p in amounts], ["alpha", "mu", "n"]
    assert mp.fit(curves, truth, starts, rates).warnings == []
    with pytest.warns(mp.FitWarning, match="alpha from beta"):
        mp.fit(curves, truth, starts, [*rates, "beta"])
    wrong, _ = mp.fit(curves, mt.vary(truth, beta=2 * truth.beta)[0], starts, rates).inputs(10)
    assert wrong.alpha == pytest.approx(2 * truth.alpha, rel=0.15)


def test_20_branching_overshoots_only_if_caps_are_lost():
    def fall(gamma):
        rates = {"alpha": 0.5, "gamma": gamma, "mu": 1e-4, "k_branch": 0.002}
        run = mt.simulate(*mt.vary(**rates, p=15, polymer=0), 10)
        polymer = (run.capped + run.uncapped).values
        return (np.maximum.accumulate(polymer) - polymer).max()

    assert fall(0.25) > 10 * fall(0) and fall(0.25) > 0.3


@pytest.mark.parametrize("p", [7, 14])
def test_21_the_papers_model_has_no_catastrophe_in_gardners_bath(p):
    assert experiments.bath(mt.Parameters(), p, 20).catastrophes[-1] == 0
    faster = experiments.bath(mt.Parameters(gamma=40), p, 20)
    assert faster.catastrophes[-1] == pytest.approx(faster.n_capped.max().item(), rel=1e-3, abs=0)


@pytest.mark.slow
def test_25_the_peaks_of_single_filaments_scatter_less_if_there_are_more():
    def scatter(filaments, seed):
        single = {"method": "particles", "filaments": filaments, "seed": seed}
        run = mt.simulate(mt.Parameters(kappa=5), times=np.linspace(120, 180, 1201), **single)
        heights = measures.peaks(run, "p").values
        return (heights[2:] - heights[:-2]).std()

    few, many = (np.mean([scatter(count, seed) for seed in range(4)]) for count in (1250, 20_000))
    assert many < few / 2


@pytest.mark.slow
def test_25_five_readings_are_chaotic_and_one_is_a_cycle_of_four():
    six = list(paper.READINGS.values())
    found = mt.lyapunov(cases=six)
    assert abs(found.exponent[0]) < 3 * found.error[0]
    assert (found.exponent[1:] > 2.5 * found.error[1:]).all()
    assert found.exponent[1:].values == pytest.approx([0.12, 0.07, 0.07, 0.04, 0.035], abs=0.04)
    assert mt.orbits(cases=six[:1], t_end=2400, refine=False).cycle == 4


@pytest.mark.slow
def test_25_the_refined_atlas_is_nearly_that_of_all_its_points(monkeypatch):
    chapter = set_up("25", monkeypatch)
    every = chapter["fates_at"](np.ones((13, 13), bool)).reshape(13, 13)
    refined = chapter["refined"](every[::2, ::2])
    assert len(np.unique(every)) == 5 and np.mean(refined == every) > 0.9


@pytest.mark.slow
def test_30_chaos_needs_the_far_climb_but_not_an_unstable_rest(monkeypatch):
    chapter = set_up("30", monkeypatch)
    fate, watch, rates = (chapter[name] for name in ("fate", "watch", "params"))
    assert fate(watch(rates, laws=chapter["no_far_climb"](rates))).startswith("cycle of 1")
    stable = chapter["stable_rest"](rates)
    assert fate(watch(rates, laws=stable)).startswith("irregular")
    nudged = watch(rates, 30, mt.steady_start(rates), laws=stable, events=[mt.Add(0, p=0.01)])
    assert measures.swing(nudged, 20, 30) < 0.01
    for reading in paper.READINGS.values():
        assert fate(watch(mt.Parameters(**reading, k_hyd=0.3))).startswith("cycle of 2")


@pytest.mark.parametrize("reading", paper.READINGS.values(), ids=list(paper.READINGS))
def test_08_and_09_hold_in_every_reading(reading):
    rates = mt.Parameters(**reading)
    nine = paper.nine_points(rates, mt.Start(), "kappa", times=TEN_MINUTES)
    polymer = measures.mean_polymer(nine)
    assert (polymer.diff("alpha") > 0).all() and (polymer.diff("kappa") > 0).all()
    times = np.linspace(0, 120, 1201)
    pumped, slow = (
        mt.simulate(mt.vary(rates, **change)[0], times=times, refine=False)
        for change in ({"kappa": 10}, {"gamma": 0.54})
    )
    assert measures.swing(pumped, 80, 120) > 2 > 1 > measures.swing(slow, 20, 100)
