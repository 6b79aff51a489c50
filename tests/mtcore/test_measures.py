import warnings

import numpy as np
import pytest
import xarray as xr
from cases import reference
from hypothesis import given
from hypothesis import strategies as st

import mtcore as mt
from mtcore import measures

T = np.linspace(0, 30, 601)


def run_of(capped, t=T, **others):
    """A synthetic run with 10 µM in all."""
    series = {"capped": capped, "uncapped": 0, "p": 10 - capped, "q": 0} | others
    return xr.Dataset({name: ("t", values + 0 * t) for name, values in series.items()}, {"t": t})


def test_a_swing_is_the_range_between_two_times():
    run = run_of(5 + T / 30 * np.sin(2 * np.pi * T))
    assert measures.swing(run, 0, 1) == pytest.approx((0.25 + 0.75) / 30, rel=0.05)
    assert measures.swing(run, 29, 30) == pytest.approx((29.25 + 29.75) / 30)
    failed = xr.concat([run, run.where(run.t < 29.5)], "point")
    assert measures.swing(failed, 29, 30).values == pytest.approx([59 / 30, np.nan], nan_ok=True)


@pytest.mark.parametrize("times", [(20, 40), (-1, 5), (5, 5), (6, 5)])
def test_a_swing_outside_the_run_is_refused(times):
    with pytest.raises(ValueError, match="times from 0 to 30 min"):
        measures.swing(run_of(T), *times)


@given(st.floats(1, 8), st.floats(-0.03, 0.08), st.floats(0.5, 1.5), st.floats(0, 1))
def test_a_damped_sine_gives_its_own_period_and_damping(period, damping, size, phase):
    run = run_of(5 + size * np.exp(-damping * T) * np.sin(2 * np.pi * T / period + phase))
    assert measures.period(run) == pytest.approx(period, rel=1e-3)
    assert measures.damping(run) == pytest.approx(damping, abs=1e-3)


def test_amplitude_and_onset_of_a_late_sine_on_uneven_times():
    t = 30 * np.linspace(0, 1, 400) ** 1.5
    signal = run_of(5 + 2 * np.sin(np.pi * (t - 7).clip(0) / 2), t).capped
    assert measures.amplitude(signal) == pytest.approx(2, rel=1e-3)
    assert measures.onset(signal) == pytest.approx(8, abs=0.01)


def test_the_overshoot_of_a_second_order_step_response():
    decay, frequency = 0.6, 2.0
    ringing = np.cos(frequency * T) + decay / frequency * np.sin(frequency * T)
    run = run_of(4 * (1 - np.exp(-decay * T) * ringing))
    assert measures.overshoot(run) == pytest.approx(np.exp(-np.pi * decay / frequency), rel=1e-3)
    assert measures.overshoot(run_of(4 * (1 - np.exp(-T)))) == 0


@pytest.mark.parametrize("noise", [0, 1e-12, 0.01, 0.3])
@pytest.mark.parametrize("shape", [0 * T, 5 + 0 * T, 5 - 5 * np.exp(-T), 4 + T * np.exp(-T / 2)])
def test_without_an_oscillation_the_period_is_nan(shape, noise):
    run = run_of(shape + np.random.default_rng(0).normal(0, noise, len(T)))
    for measure in (measures.period, measures.amplitude, measures.damping, measures.onset):
        assert np.isnan(measure(run))


@pytest.mark.parametrize("name", ["period", "amplitude", "damping", "regime"])
def test_outputs_that_are_too_far_apart_give_a_warning(name):
    measure = measures.MEASURES[name]
    with pytest.warns(mt.AccuracyWarning, match="give more times"):
        measure(mt.simulate(t_end=100, refine=False))
    with warnings.catch_warnings(action="error"):
        measure(mt.simulate(times=np.linspace(0, 100, 2001), refine=False))


def test_an_amplitude_has_the_unit_of_its_variable():
    runs = mt.sweep(over={"alpha": [2, 3]})
    assert measures.amplitude(runs).units == "µM"
    assert measures.amplitude(runs, "n_capped").units == "µM/µm"


def test_noise_does_not_hide_an_oscillation():
    run = run_of(5 + np.sin(2 * T) + np.random.default_rng(0).normal(0, 0.05, len(T)))
    assert measures.period(run) == pytest.approx(np.pi, rel=0.02)


@pytest.mark.parametrize(
    ("capped", "regime"),
    [
        (0 * T, "no assembly"),
        (5 * np.exp(-T), "no assembly"),
        (10 * T * np.exp(-T), "collapse"),
        (6 - 6 * np.exp(-T), "steady"),
        (5 + 3 * np.exp(-T / 8) * np.sin(2 * T), "damped"),
        (5 + np.sin(np.pi * T.clip(0, 12)), "damped"),
        (5 + 3 * np.sin(2 * T), "sustained"),
        (5 + T / 10 * np.sin(2 * T), "sustained"),
    ],
)
def test_regimes(capped, regime):
    assert measures.regime(run_of(capped)) == regime


def test_lengths_and_frequencies_of_steady_counts():
    counts = {"n_capped": 0.5, "n_uncapped": 0.1, "catastrophes": 0.2 * T, "rescues": 0.05 * T}
    run = run_of(5, uncapped=1, bound_gdp=4, **counts)
    expected = {"mean_polymer": 6, "mean_length": 10, "mean_cap": 2, "k_cat": 0.2, "k_res": 0.05}
    expected |= {"k_cat_per_filament": 0.4, "k_res_per_filament": 0.5}
    for part in (run, run.sel(t=slice(10, None))):
        assert {name: measures.MEASURES[name](part) for name in expected} == pytest.approx(expected)


def test_while_r_is_positive_rescue_per_filament_is_lambda():
    # Caps are lost in 1 min without tubulin, and a feed then keeps R above 0.
    params = mt.Parameters(lam=0.7, delta=5, mu=0)
    run = mt.simulate(params, mt.Start(p=0), times=np.linspace(1, 1.5), events=[mt.Add(1, p=50)])
    assert measures.k_res_per_filament(run) == pytest.approx(0.7, rel=1e-3)


def test_fig_2_is_a_collapse():
    assert measures.regime(mt.simulate(**reference("fig02")[0])) == "collapse"


def test_drift_allows_for_events_and_sees_a_leak():
    run = mt.simulate(events=[mt.Add(0, q=1), mt.Dilute(1, 0.25), mt.Add(2, p=6)])
    assert measures.drift(run) < 1e-12
    run["q"] = run.q + 0.0875 * (run.t > 5)
    assert measures.drift(run) == pytest.approx(0.01)


def test_a_sweep_is_measured_point_by_point():
    grid = mt.sweep(over={"alpha": [0.5, 2.5], "p": [5, 10]})
    grid.capped.values[0, 1] = np.nan
    table = measures.summary(grid)
    assert (table.period.dims, table.period.units) == (("alpha", "p0"), "min")
    assert table.regime[0, 1] == ""
    assert np.isnan(table.period[0, 1])
    xr.testing.assert_equal(table.sel(alpha=2.5, p0=5, drop=True), measures.summary(mt.simulate()))


def test_what_is_not_a_run_is_refused():
    with pytest.raises(ValueError, match="two times"):
        measures.period(mt.simulate(times=[1]))
    with pytest.raises(ValueError, match="no variable 'caped'"):
        measures.period(mt.simulate(), "caped")


@pytest.mark.parametrize("t_end", [420, 440, 445, 880])
def test_outputs_that_strobe_the_swing_give_a_warning(t_end):
    with pytest.warns(mt.AccuracyWarning, match="give more times"):
        measures.period(mt.simulate(mt.Parameters(lam=0, kappa=20), t_end=t_end))
    grid = mt.sweep(mt.Parameters(lam=0), over={"kappa": [20, 21]}, t_end=t_end, refine=False)
    with pytest.warns(mt.AccuracyWarning, match="give more times"):
        measures.regime(grid)


def test_a_swing_ends_where_only_rounding_says_that_it_does_not():
    t = np.arange(0, 0.4, 0.1)
    assert measures.swing(run_of(t, t), 0, 0.3) == pytest.approx(0.3)
