"""Laws of each filament against closed forms, and the fair sample of their histories."""

import numpy as np
import pytest
from cases import LAWS, POOLS, distance, drift, lawful

import mtcore as mt

SINGLE = {"method": "particles", "filaments": 20_000}
STILL = {"alpha": 0, "beta": 0, "gamma": 0, "delta": 0, "lam": 0, "mu": 0}


def bath(length=2, cap=2, **rates):
    """A trace of equal filaments in 10 µM of tubulin, where only the given rates act."""
    table = mt.Filaments([length], cap)
    return mt.vary(**STILL | rates, p=10, polymer=1e-6, population=table)


def survival(inputs, law, t_end=3):
    run = mt.simulate(*inputs, t_end, laws={"catastrophe": law}, **SINGLE)
    return run.t.values, mt.measures.lifetimes(run).survival.values


@pytest.mark.parametrize("name", ["long_ones_collapse", "wall", "cut"])
def test_it_agrees_with_a_separate_simulation(name):
    arguments, table = lawful(name)
    run = mt.simulate(**arguments, **SINGLE | {"filaments": 50_000})
    assert distance(run, table, POOLS) < LAWS[name]["uncertainty"] + 0.12
    assert abs(run.n_capped + run.n_uncapped - table["count"]).max() < 0.03 * table["count"].max()
    assert drift(run) < 1e-10


@pytest.mark.parametrize("clock", [1, 30])
@pytest.mark.parametrize(
    ("law", "exposure"),
    [
        (lambda now: 0.2 * now.length, lambda t: 0.2 * (2 * t + 3 * t**2 / 2)),
        (lambda now: 0.2 * now.cap, lambda t: 0.2 * (2 * t + 2 * t**2 / 2)),
        (lambda now: 0.1 * now.p, lambda t: t),
    ],
    ids=["length", "cap", "one number"],
)
def test_caps_survive_as_the_exponential_of_their_exposure(law, exposure, clock):
    inputs = bath(alpha=0.3 * clock, gamma=clock)
    t, left = survival(inputs, lambda now: clock * law(now), 3 / clock)
    assert abs(left - np.exp(-exposure(clock * t))).max() < 0.012


@pytest.mark.parametrize("by_law", [False, True])
def test_age_counts_from_the_last_rescue(by_law):
    """With a hazard of 2 × age a cap lasts √π / 2 min on average, and a rescue takes 1 / 3 min."""
    laws = {"catastrophe": lambda now: 2 * now.age} | ({"rescue": lambda now: 3} if by_law else {})
    run = mt.simulate(*bath(alpha=0.1, lam=0 if by_law else 3), 12, laws=laws, **SINGLE)
    late = run.sel(t=slice(6, None))
    assert 1 / mt.measures.k_cat_per_filament(late) == pytest.approx(np.pi**0.5 / 2, rel=0.01)
    assert mt.measures.k_res_per_filament(late) == pytest.approx(3, rel=0.015)


def test_age_counts_from_birth():
    laws = {"catastrophe": lambda now: 1e6 * (now.age > 0.5)}
    run = mt.simulate(*mt.vary(**STILL | {"mu": 1e-6}, polymer=0), 2, laws=laws, **SINGLE)
    assert run.n_capped[-1] == pytest.approx(0.5 * 1e-6 * 5**2, rel=0.05)


def test_rescue_waits_until_caps_grow():
    laws, events = {"rescue": lambda now: 2}, [mt.Change(1, gamma=0)]
    run = mt.simulate(*bath(cap=0, alpha=0.1, gamma=2), 3, laws=laws, events=events, **SINGLE)
    expected = np.exp(-2 * (run.t - 1).clip(0))
    assert abs(run.n_uncapped / run.n_uncapped[0] - expected).max() < 0.012


def test_severing_adds_filaments_in_proportion_to_the_polymer():
    laws = {"severing": lambda now: 0.1 * now.length}
    run = mt.simulate(*bath(length=10, cap=4), 3, laws=laws, **SINGLE)
    count = (run.n_capped + run.n_uncapped) / run.n_capped[0]
    np.testing.assert_allclose(count, 1 + run.t, rtol=0.015)
    # Each cut in the 4 µm of cap makes one more capped piece. No GTP-tubulin is lost.
    np.testing.assert_allclose(run.n_capped / run.n_capped[0], 1 + 0.4 * run.t, rtol=0.015)
    np.testing.assert_allclose(run.capped - run.bound_gdp, 0.4e-6)


def test_both_pieces_keep_the_age():
    def severing(now):
        np.testing.assert_allclose(now.age, now.t, atol=1e-12)
        return 1

    run = mt.simulate(*bath(), 1, laws={"severing": severing}, **SINGLE)
    assert run.n_capped[-1] / run.n_capped[0] == pytest.approx(np.e, rel=0.025)


def test_constant_rates_give_dogterom_and_leiblers_lengths():
    growth, shortening, catastrophe, rescue = 2, 6, 3, 1.5
    rates = STILL | {"alpha": growth / 10, "delta": shortening, "mu": 1e-9}
    inputs = mt.vary(**rates, psi=mt.Uniform(0, 0.002), p=10, polymer=0)
    laws = {"catastrophe": lambda now: catastrophe, "rescue": lambda now: rescue}
    run = mt.simulate(*inputs, times=np.linspace(7, 10, 31), laws=laws, **SINGLE)
    mean = growth * shortening / (shortening * catastrophe - growth * rescue)
    assert mt.measures.mean_length(run) == pytest.approx(mean, rel=0.025)


def test_severing_without_end_meets_the_limit_on_memory(monkeypatch):
    monkeypatch.setattr("mtcore.checks.MAX_VALUES", 5_000_000)
    with pytest.raises(ValueError, match="GB; severing multiplies"):
        mt.simulate(*bath(), laws={"severing": lambda now: 20}, **SINGLE)


def test_a_law_that_writes_to_its_arrays_changes_nothing():
    def vandal(now):
        now.length[:] = now.cap[:] = now.age[:] = -1
        return 0.5

    runs = [
        mt.simulate(t_end=1, laws={"severing": law}, **SINGLE) for law in (vandal, lambda _: 0.5)
    ]
    assert runs[0].equals(runs[1])


@pytest.mark.parametrize(
    "law",
    [
        lambda now: now.length[1:],
        lambda now: now.length[:1],
        lambda now: now.length[:, None],
        lambda now: 10 - now.length,
        lambda now: np.where(now.length > 10, np.nan, 1),
        lambda now: np.ma.masked_greater(now.length, 10),
        lambda now: None,
        lambda now: 1 if now.length > 3 else 0,
    ],
)
def test_a_wrong_answer_names_the_law_and_the_time(law):
    with pytest.raises(ValueError, match="the law 'catastrophe' failed at t = 0 min"):
        mt.simulate(laws={"catastrophe": law}, **SINGLE)


@pytest.mark.parametrize(
    "options",
    [{}, {"events": [mt.Dilute(2, 0.2), mt.Add(2, p=9)]}, {"laws": {"severing": lambda now: 0.3}}],
    ids=lambda options: " ".join(options),
)
def test_a_random_sample_has_the_tubes_mean_length_and_leaves_the_run_alone(options):
    options = options | SINGLE | {"start": mt.Start(p=10, polymer=0), "histories": 1000}
    first, fair = (mt.simulate(**options, sample=sample) for sample in ("first", "random"))
    assert fair[POOLS].equals(first[POOLS])
    late = fair.sel(t=slice(2, None))
    assert late.length.mean() == pytest.approx(mt.measures.mean_length(late), rel=0.08)
    assert first.length.mean() > 1.3 * fair.length.mean()
    # Each row is one filament, which is there for one stretch of time.
    is_there = np.pad(fair.length.notnull().values, [(0, 0), (1, 1)])
    assert (np.diff(is_there).sum(1) == 2).all()


def test_a_random_sample_is_repeated_and_may_be_larger_than_the_tube():
    options = {"method": "particles", "filaments": 3, "histories": 20, "sample": "random"}
    run = mt.simulate(mt.Parameters(mu=0), t_end=1, **options)
    assert run.length.notnull().any("t").sum() == 3
    assert mt.simulate(**mt.inputs(run)).identical(run)
