"""fit() on a plate: conditions, mechanisms, dead time, window, loss and effects."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from places import FORMATS, SHARED
from plates import DEAD_TIME, KNOWN, SCALE, TIMES, TRUTHS, by_scipy, by_solver, plate, with_faults
from scipy.stats import ttest_ind
from studies import effect_coverage

import mtcore as mt
import mtplate as mp

needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="no lab files beside the checkout")
pytestmark = pytest.mark.filterwarnings("ignore::mtcore.FitWarning")


def fit(curves, params=KNOWN, **options):
    return mp.fit(curves, params, **{"dead_time": DEAD_TIME, "progress": False} | options)


def found(result, curve, names):
    params, start = result.inputs(curve)
    return {name: (vars(params) | vars(start))[name] for name in names}


def clean(params, tubulin, t, method=by_solver, **values):
    rows = [method(*mt.vary(params, p=p, polymer=0, **values), t) for p in tubulin]
    curves = xr.DataArray(rows, {"curve": [f"w{k}" for k in range(len(rows))], "t": t})
    return curves.assign_coords(tubulin=("curve", tubulin), condition="one")


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", TRUTHS)
def test_a_mechanism_needs_no_guess(mechanism):
    (control, drug), result = TRUTHS[mechanism], fit(plate(mechanism, 0), mechanism=mechanism)
    assert found(result, "w0", control) == pytest.approx(control, rel=0.2)
    assert found(result, "w17", control) == pytest.approx(control | drug, rel=0.2)
    assert list(result.estimates) == ["parameter", "curve", "value", "low", "high", "condition"]
    assert result.residuals.std() == pytest.approx(0.005 * SCALE * 27, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.01, 100])
@pytest.mark.parametrize(
    ("mechanism", "off"),
    [
        ("lag", ["mu", "lag"]),
        ("lag", ["alpha", "mu"]),
        ("paper", ["alpha", "beta", "mu"]),
        ("branching", ["mu", "k_branch"]),
        ("centres", ["mu", "k_site", "sites", "lag"]),
    ],
    ids=str,
)
def test_rates_named_by_hand_are_found_from_guesses_100_times_off(mechanism, off, factor):
    truth = {"alpha": KNOWN.alpha, "beta": KNOWN.beta} | TRUTHS[mechanism][0]
    curves = clean(KNOWN, [12, 18, 27], TIMES, **truth)
    guess = {name: truth[name] * (1 / factor if name == "beta" else factor) for name in off}
    params, start = mt.vary(KNOWN, polymer=0, **truth | guess)
    starts = [mt.vary(None, start, p=p)[1] for p in (12, 18, 27)]
    result = mp.fit(curves, params, starts, off)
    assert found(result, "w0", truth) == pytest.approx(truth, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("minutes", [10, 2880])
@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_amyloid_growth_fits_at_any_time_scale_and_in_any_unit(minutes, unit):
    faster = 2880 / minutes
    known = mt.Parameters(alpha=0.05 * faster, beta=0, gamma=0)
    truth = {"mu": 1e-10 * faster, "n": 2, "k_branch": 1e-6 * faster, "n_branch": 2}
    curves = clean(known, [10, 14, 20, 28], np.linspace(0, minutes, 145), by_scipy, **truth)
    assert (curves[:, -1] > 0.5 * curves.tubulin).all()
    result = mp.fit(unit * curves, known, mechanism="branching")
    assert found(result, "w0", truth) == pytest.approx(truth, rel=0.01)


def test_rates_named_beside_a_mechanism_are_fitted_and_their_sharing_wins():
    result = fit(plate("lag", 0), mechanism="lag", shared=["alpha", "lag"])
    counts = result.estimates.parameter.value_counts()
    assert counts[["n", "mu", "lag", "alpha"]].tolist() == [1, 2, 1, 1]


def test_without_a_layout_each_curve_is_its_own_condition():
    curves = plate("paper", 0, [18], 2).drop_vars(["condition", "tubulin"])
    params, start = mt.vary(KNOWN, n=3, p=18, polymer=0)
    one, other = (
        fit(curves, params, start=start, **{how: ["mu"]}) for how in ("per_condition", "per_curve")
    )
    pd.testing.assert_frame_equal(one.estimates, other.estimates)


@pytest.mark.parametrize("dead_time", [0, 1.5])
def test_readings_from_before_mixing_are_baseline(dead_time):
    rates, t = mt.vary(KNOWN, mu=2e-5)[0], np.arange(-4.0, 37)
    mass = np.append(
        np.zeros(sum(t + dead_time <= 0)),
        by_scipy(rates, mt.Start(19, 0, 0), (t + dead_time)[t + dead_time > 0]),
    )
    curve = xr.DataArray(0.05 + SCALE * mass, {"t": t})
    result = fit(curve, start=mt.Start(19, 0, 0), shared="mu", dead_time=dead_time)
    assert result.estimates.value.values == pytest.approx([2e-5, 0.05, SCALE], rel=1e-3)
    assert result.model.t.values == pytest.approx(t)


@needs_shared
@pytest.mark.parametrize(("name", "dead_time"), [("dead_time", 1), ("negative_times", 0)])
def test_the_awkward_files_give_their_true_mu(name, dead_time):
    curves = mp.read_curves(SHARED / "awkward-files" / f"fit_{name}.csv")
    mu = fit(curves, start=mt.Start(19, 0, 0), shared="mu", dead_time=dead_time).estimates.iloc[0]
    assert mu.low <= 2e-5 <= mu.high


@pytest.mark.slow
@pytest.mark.parametrize("window", [(5, 40), (None, 40), (5, None)])
def test_a_window_is_as_if_the_other_readings_were_not_there(window):
    curves = plate("lag", 1)
    inside = curves.sel(t=slice(*window))
    spoilt = curves.where(curves.t.isin(inside.t), 9.0)
    result, expected = fit(spoilt, mechanism="lag", window=window), fit(inside, mechanism="lag")
    pd.testing.assert_frame_equal(result.estimates, expected.estimates)
    assert result.model.dropna("t").t.equals(inside.t)


def test_wells_with_time_stamps_of_their_own():
    truth = TRUTHS["lag"][0]
    wells = [clean(KNOWN, [p], TIMES + k / 7, **truth) for k, p in enumerate([12, 12, 18, 27])]
    curves = xr.concat(wells, "curve", join="outer").assign_coords(curve=list("abcd"))
    result = fit(curves, mechanism="lag", dead_time=0)
    assert found(result, "a", truth) == pytest.approx(truth, rel=0.02)
    assert result.model.values == pytest.approx(
        clean(KNOWN, [12, 12, 18, 27], curves.t.values, **truth).values, abs=0.03
    )


@pytest.mark.slow
def test_soft_l1_discounts_a_bubble_and_marks_it():
    curves = plate("lag", 2, wells=1)
    bubble = xr.zeros_like(curves)
    bubble[1, 20:25] = 0.5
    before, pulled, robust = (
        fit(data, mechanism="lag", loss=loss)
        for data, loss in [
            (curves, "soft_l1"),
            (curves + bubble, "linear"),
            (curves + bubble, "soft_l1"),
        ]
    )
    widths = before.estimates.high - before.estimates.low
    assert (abs(robust.estimates.value - before.estimates.value) < widths / 2).all()
    assert (abs(pulled.estimates.value - before.estimates.value) > 2 * widths).any()
    assert (robust.discounted == (bubble > 0)).all()
    assert not pulled.discounted.any()
    assert "readings jump in w1" in " ".join(pulled.warnings)
    assert "jump" not in " ".join(robust.warnings + before.warnings)


@pytest.mark.parametrize("spoil", [lambda y: -y, lambda y: y - 0.02 * (y.t - 30).clip(0)])
def test_a_signal_that_falls_gets_a_warning(spoil):
    with pytest.warns(mp.FitWarning, match="the signal falls in w0"):
        fit(spoil(plate("paper", 0, [27], 1)), mechanism="paper")


def test_a_fall_that_the_model_explains_gets_none():
    start, events = mt.Start(19, 0, 0), [mt.Dilute(30, keep=0.5)]
    run = mt.simulate(KNOWN, start, times=TIMES, events=events)
    result = mp.fit(run.capped + run.uncapped, KNOWN, start, ["mu"], events=events)
    assert result.warnings == []


def test_rates_that_lose_caps_which_the_data_keep_are_named():
    with pytest.warns(mp.FitWarning, match="lose their caps.*gamma"):
        mp.fit(clean(KNOWN, [19], TIMES / 4, alpha=2.5, mu=1e-3), mt.Parameters(), shared="mu")


def test_where_caps_are_lost_the_model_is_the_solvers():
    truth, t = mt.Parameters(mu=3e-4, lag=1), np.linspace(0.1, 12, 60)
    runs = mt.sweep(truth, mt.Start(polymer=0), {"p": [10, 16]}, times=t, tol=1e-3)
    curves = xr.DataArray((runs.capped + runs.uncapped).values, {"curve": ["a", "b"], "t": t})
    assert (curves.max("t") - curves[:, -1] > 0.3).any()
    curves = curves.assign_coords(tubulin=("curve", [10, 16]), condition="one")
    rates = {"mu": 3e-4, "lag": 1, "n": 2}
    assert found(mp.fit(curves, mechanism="lag"), "a", rates) == pytest.approx(rates, rel=0.05)


def test_effects_are_ratios_to_the_control():
    result = fit(plate("lag", 3, scatter=0.05), mechanism="lag", control="BUFFER")
    assert list(result.effects) == ["parameter", "condition", "ratio", "low", "high"]
    assert result.effects.iloc[:, :2].values.tolist() == [["mu", "drug"], ["lag", "drug"]]
    assert result.effects.ratio.values == pytest.approx([3, 0.5], rel=0.1)
    assert result.conclusion.startswith("With drug, against buffer, mu (nucleation) is ")
    assert fit(plate("lag", 3), mechanism="lag").effects.empty


@pytest.mark.parametrize("how", ["per_condition", "per_curve"])
def test_where_wells_scatter_the_interval_is_that_of_a_t_test_on_them(how):
    curves, params = plate("paper", 4, [18], 4, scatter=0.1), mt.vary(KNOWN, n=3)[0]
    wells = np.log(fit(curves, params, per_curve="mu", scale=SCALE).estimates.value[:8])
    expected = ttest_ind(wells[4:], wells[:4], equal_var=False).confidence_interval()
    effect = fit(curves, params, control="buffer", scale=SCALE, **{how: "mu"}).effects.iloc[0]
    assert np.log([effect.low, effect.high]) == pytest.approx(expected, abs=0.03)


@pytest.mark.slow
def test_the_effects_cover_the_truth_despite_scatter_and_waves():
    # 20 plates at a true 95% fall below 80% three times in a thousand. tests/studies.py runs more.
    assert effect_coverage("paper", 20, tubulin=(12, 18), wells=3)["mu"] >= 0.8


def test_one_well_gives_no_interval():
    with pytest.warns(mp.FitWarning, match="one well cannot show the scatter"):
        effect = fit(plate("paper", 0, [18], 1), mechanism="paper", control="buffer").effects.iloc[
            0
        ]
    assert (effect.low, effect.high) == (0, np.inf)


def test_a_control_without_centres_bounds_the_ratio_from_below():
    control, drug = TRUTHS["centres"]
    result = fit(plate((control | {"sites": 0}, drug), 0), mechanism="centres", control="buffer")
    assert result.effects.low[0] > 10
    assert "not determined, but at least" in result.conclusion


def test_a_fit_saves_its_layout_and_options(tmp_path):
    options = {"mechanism": "centres", "window": [2, None], "loss": "soft_l1", "control": "buffer"}
    result = fit(with_faults(plate("centres", 0, wells=1), 0), **options)
    result.save(tmp_path / "fit.nc")
    opened = mp.open_fit(tmp_path / "fit.nc")
    xr.testing.assert_identical(opened.dataset, result.dataset)
    assert opened.options == options | {"dead_time": DEAD_TIME}
    assert (opened.inputs("w5"), opened.conclusion) == (result.inputs("w5"), result.conclusion)
    assert opened.discounted.sum() == 4


def test_a_fit_of_format_3_keeps_its_binding_and_its_gains():
    result = mp.open_fit(FORMATS / "fit-3.nc")
    assert result.dataset.attrs["mtcore_format"] == 3
    assert [result.inputs(well)[1].p for well in ("A1", "B1")] == pytest.approx([27, 13], abs=1)
    assert (result.estimates.parameter == "gain").sum() == 6
    assert "the free tubulin is" in result.conclusion


def test_fits_of_each_format_open():
    old, new = (mp.open_fit(FORMATS / f"fit-{k}.nc") for k in (1, 2))
    assert (old.inputs("28 µM")[0].lag, old.mechanism, old.options["loss"]) == (0, None, "linear")
    assert old.effects.empty
    assert not old.discounted.any()
    assert "held fixed" in repr(old)
    assert (new.mechanism, new.control) == ("lag", "buffer")
    assert new.inputs("w5")[0].lag == pytest.approx(4, rel=0.1)
    assert new.effects.ratio.values == pytest.approx([3, 0.5], rel=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mechanism": "centers"}, "did you mean 'centres'"),
        ({"shared": ["hits"]}, "hits is a whole number"),
        ({"shared": ["lag"], "per_condition": ["lag"]}, "twice"),
        ({"shared": ["k_wear"]}, "guess above 0"),
        ({"control": "bufer"}, "did you mean 'buffer'"),
        ({"mechanism": None, "shared": "mu", "control": "buffer"}, "no rate differs"),
        ({"dead_time": -1}, "dead_time"),
        ({"window": 30}, r"\(first, last\)"),
        ({"window": (1000, 2000)}, "widen the window"),
        ({"window": (70, None)}, "widen the window"),
        ({"loss": "huber"}, "soft_l1"),
    ],
)
def test_bad_options_name_the_cause(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fit(plate("paper", 0, wells=1), **{"mechanism": "paper"} | options)


@pytest.mark.slow
@needs_shared
def test_a_lag_beats_the_logistic_on_the_curves_of_tariq_et_al():
    curves = mp.read_curves(SHARED / "lab-data" / "tariq2020.xlsx", interval=1)
    errors = mp.fit(curves, KNOWN, mt.Start(p=19, polymer=0), mechanism="lag").comparison
    assert errors.model_percent.median() <= 1.6
    assert (errors.model_percent < errors.logistic_percent).sum() >= 18
