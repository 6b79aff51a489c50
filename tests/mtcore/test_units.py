"""Three changes of units leave a run as it is, so these tests need no reference."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from cases import POOLS, random_case
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mtcore as mt
from mtcore import measures


def between(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


UNITS = st.tuples(between(0.1, 20), between(0.2, 5), between(0.1, 10))
CASES = st.builds(
    lambda kind, seed: random_case(kind, seed),
    st.sampled_from(["near standard", "fast pumping", "n = 3"]),
    st.integers(0, 1000),
).map(lambda case: (case["params"], mt.Start(p=case["start"].p + 3, polymer=0)))
FREE = mt.Start(p=10, polymer=0)


def converted(params, start, units):
    """The same tube, c times as fast, s times as long and k times as rich."""
    c, s, k = units
    rates = {name: getattr(params, name) * c * s for name in ("beta", "gamma", "delta")}
    rates |= {name: getattr(params, name) * c for name in ("kappa", "lam", "k_hyd", "k_wear")}
    rates |= {"alpha": params.alpha * c * s / k, "mu": params.mu * c * k ** (1 - params.n)}
    psi = mt.Uniform(params.psi.low * s, params.psi.high * s)
    return replace(params, **rates, lag=params.lag / c, psi=psi), replace(start, p=start.p * k)


@settings(max_examples=15)
@given(CASES, UNITS)
def test_simulate(case, units):
    c, _, k = units
    times = np.linspace(0, min(4, 10 * c), 41)  # tol is promised for 10 min
    run = mt.simulate(*case, times=times)
    other = mt.simulate(*converted(*case, units), times=times / c, tol=0.01 * k)
    for name in POOLS:
        np.testing.assert_allclose(other[name] / k, run[name], atol=0.02)


@settings(max_examples=15)
@given(CASES, UNITS)
def test_steady_state(case, units):
    c, s, k = units
    state, other = mt.steady_state(*case), mt.steady_state(*converted(*case, units))
    factors = dict.fromkeys(POOLS, k) | {"n_capped": k / s, "growth": c, "period": 1 / c}
    for name, factor in factors.items():
        assert other[name].item() / factor == pytest.approx(state[name].item(), rel=1e-6)


@settings(max_examples=20)
@given(CASES, UNITS, st.sampled_from([(0, 10), (0, 45), (0, 120), (70, 120)]))
def test_the_measures(case, units, watch):
    c, s, k = units
    run = mt.simulate(*case, times=np.linspace(*watch, 2001), refine=False)
    by_unit = {"µM": k, "µM/µm": k / s, "µM/µm/min": k * c / s, "µm": s, "min": 1 / c, "1/min": c}
    other = run.map(lambda pool: pool * by_unit[pool.units]).assign_coords(t=run.t / c)
    with warnings.catch_warnings(action="ignore"):
        found, other = measures.summary(run), measures.summary(other)
    for name, measure in measures.MEASURES.items():
        if name == "regime":
            assert other.regime == found.regime
        else:
            expected = found[name].item() * by_unit.get(measures.UNITS[measure], 1)
            assert other[name].item() == pytest.approx(expected, abs=1e-9, nan_ok=True), name


@pytest.mark.slow
@settings(max_examples=12)
@given(CASES, UNITS)
@example((mt.Parameters(lam=0, kappa=0.7), FREE), (16, 1, 1))
@example((mt.Parameters(lam=0), FREE), (0.1, 1, 1))
@example((mt.Parameters(k_hyd=0.3, lag=0.1), FREE), (20, 2, 0.5))
def test_orbits_and_lyapunov(case, units):
    c, _, k = units
    both = case, converted(*case, units)
    found, other = (mt.orbits(*inputs, {"n": [case[0].n]}).squeeze("n") for inputs in both)
    assert other.t_end.item() * c == pytest.approx(found.t_end.item(), rel=0.01)
    assert other.outputs.item() == pytest.approx(
        found.outputs.item(), rel=0.01
    )  # and so is the cost
    assert abs(other["mean"] / k / found["mean"] - 1) < 0.03
    one, two = (mt.lyapunov(*inputs, trials=16) for inputs in both)
    apart = abs(two.exponent / c - one.exponent)
    assert apart < 4 * np.hypot(one.error, two.error / c)
    if found.cycle <= 4:  # in chaos, and on the way from it to a long cycle, rounding decides
        assert other.cycle == found.cycle
        assert abs(other.swing / k - found.swing) < 0.02
