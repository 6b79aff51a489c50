import json

import numpy as np
import pytest
from cases import FOLDER

import mtcore as mt

REFERENCE = json.loads((FOLDER / "long_run.json").read_text())


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: f"kappa={case['kappa']}")
def test_the_exponent_is_0_on_a_cycle_and_the_references_in_chaos(case):
    trials = 32 if case["cycle"] else 128  # in chaos, each processor draws other trials
    found = mt.lyapunov(*mt.vary(lam=0, kappa=case["kappa"], p=10, polymer=0), trials=trials)
    if case["cycle"]:
        assert abs(found.exponent) < min(0.03, 3 * found.error)
    else:
        assert abs(found.exponent - case["exponent"]) < found.error + case["error"]
        assert found.exponent > 3 * found.error


@pytest.mark.slow
def test_a_slow_cycle_is_not_taken_for_weak_chaos():
    """Chaos comes first here, for a time that depends on rounding. So the run settles for long."""
    rates = {"alpha": 4.1039, "kappa": 0.6879, "delta": 74.1719, "mu": 0.0039, "gamma": 5.9714}
    params, start = mt.vary(**rates, p=10, polymer=0)
    assert mt.orbits(params, start, {"lam": [params.lam]}, 10_000, since=9500).cycle.item() == 5
    assert abs(mt.lyapunov(params, start, settle=10_000).exponent) < 0.02


@pytest.mark.parametrize(
    ("gap", "exponent"),
    [(lambda t: 1 + t, 0), (lambda t: np.exp(0.03 * t), 0.03)],
    ids=["drifting apart", "weak chaos"],
)
def test_only_a_gap_that_grows_exponentially_counts_as_positive(gap, exponent, monkeypatch):
    def trial(nudging, times):
        return np.log(nudging.nudge * gap(times.reshape(10, -1).mean(1)))

    monkeypatch.setattr("mtcore.long_run.exponents.Nudging.trial", trial)
    found = mt.lyapunov()
    assert abs(found.exponent - exponent) < 2 * found.error
    assert (found.exponent > 3 * found.error) == (exponent > 0)


@pytest.mark.parametrize(
    ("rates", "settle"),
    [
        ({"delta": 500}, None),
        ({"mu": 0.1}, None),
        ({"alpha": 1}, None),
        ({"kappa": 0.005}, None),
        ({"mu": 0.5}, None),
        ({"mu": 1}, 2000),
        ({"alpha": 0.5, "beta": 1.6, "gamma": 0.25, "n": 12, "kappa": 120}, None),
    ],
    ids=str,
)
def test_at_a_stable_rest_it_is_the_growth_rate_of_the_linear_theory(rates, settle):
    found = mt.lyapunov(*mt.vary(**rates), settle=settle, trials=8)
    growth = mt.steady_state(*mt.vary(**rates)).growth.item()
    assert found.exponent.item() == pytest.approx(growth, rel=0.04)
    assert found.exponent < -3 * found.error
    assert settle is None or found.t_end == settle


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extension", "fate"),
    [
        ({"lag": 1}, "chaos"),
        ({"k_branch": 1e-4}, "chaos"),
        ({"k_site": 0.1, "sites": 0.2}, "cycle"),
        ({"k_wear": 1}, "rest"),
        ({"k_hyd": 0.3}, "cycle"),
    ],
    ids=str,
)
def test_with_an_extension_it_tells_the_same_fate_as_the_peaks(extension, fate):
    found = mt.lyapunov(*mt.vary(**extension), trials=8 if fate == "rest" else 32)
    sign = np.sign(found.exponent.item()) * (abs(found.exponent) > 3 * found.error).item()
    assert sign == {"rest": -1, "cycle": 0, "chaos": 1}[fate]
    cycle = mt.orbits(*mt.vary(**extension), over={"kappa": [1]}).cycle.item()
    assert fate == ("rest" if cycle == 0 else "cycle" if cycle > 0 else "chaos")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"gtp": 100}, "gtp runs out"),
        ({"kappa": 0}, "kappa is 0"),
        ({"mu": 0}, "mu is 0"),
        ({"delta": 0}, "delta is 0"),
        ({"beta": 0, "gamma": 0}, "loses its cap"),
        ({"p": 0, "polymer": 0}, "no tubulin"),
    ],
)
def test_a_reaction_with_no_long_run_is_refused(values, cause):
    with pytest.raises(ValueError, match=cause):
        mt.lyapunov(*mt.vary(**values))


def test_over_gives_each_points_own_result_and_names_a_failure(tmp_path):
    with pytest.warns(UserWarning, match="1 of 2"):
        grid = mt.lyapunov(over={"kappa": [0, 5]}, trials=4, store=tmp_path / "store")
    assert np.isnan(grid.exponent[0]) and "kappa is 0" in grid.failure[0].item()
    assert grid.exponent[1] == mt.lyapunov(mt.Parameters(kappa=5), trials=4).exponent
    assert grid.exponent.units == grid.error.units == "1/min"
    with pytest.raises(ValueError, match="other"):
        mt.lyapunov(over={"kappa": [0, 5]}, trials=8, store=tmp_path / "store")


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["k_wear", "k_hyd", "lag", "k_branch"])
def test_a_trace_of_an_extension_leaves_the_growth_of_a_stable_rest(extension):
    found = mt.lyapunov(*mt.vary(mu=0.5, **{extension: 1e-6}), trials=4)
    assert found.exponent.item() == pytest.approx(-1.618, rel=0.15)
    assert found.exponent < -3 * found.error
