"""The measures of a measured trace are right, or name the cause. The wave has a period of 4 min."""

import datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mtcore as mt
from mtcore import measures

pytestmark = pytest.mark.filterwarnings("error")
T = np.linspace(0, 40, 401)
WAVE = xr.DataArray(5 + np.sin(2 * np.pi * T / 4), {"t": T})
FORMS = {
    "newest first": WAVE[::-1],
    "two pieces": xr.concat([WAVE[200:], WAVE[:200]], "t"),
    "shuffled": WAVE[np.random.default_rng(0).permutation(len(T))],
    "timedeltas": WAVE.assign_coords(t=pd.to_timedelta(T, "min")),
    "whole seconds": WAVE.assign_coords(t=np.arange(401) * np.timedelta64(6, "s")),
    "one missing": WAVE.where(WAVE.t != T[77]),
    "no first": WAVE.where(WAVE.t > 0),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_order_and_the_type_of_the_times_and_a_missing_reading_change_nothing(form):
    trace = FORMS[form]
    assert measures.period(trace) == pytest.approx(4)
    assert measures.onset(trace) == pytest.approx(1)
    assert measures.amplitude(trace) == pytest.approx(1)
    assert measures.cycle(trace) == 1
    assert measures.swing(trace, 4, 12) == pytest.approx(2)
    assert measures.peaks(trace).t.values == pytest.approx(np.arange(1, 40, 4))


def test_each_of_several_traces_may_lack_its_own_reading():
    traces = xr.concat([FORMS["one missing"], FORMS["no first"], WAVE * np.nan], "curve")
    assert measures.period(traces).values == pytest.approx([4, 4, np.nan], nan_ok=True)


@given(st.floats(5.2, 5.99), st.floats(4.01, 4.8))
def test_a_clipped_peak_lies_in_the_middle_of_its_flat_top(top, bottom):
    clipped = WAVE.clip(bottom, top)
    assert measures.onset(clipped) == pytest.approx(1, abs=0.06)
    assert measures.period(clipped) == pytest.approx(4, abs=0.01)
    assert measures.amplitude(clipped) == pytest.approx((top - bottom) / 2, abs=0.01)


@pytest.mark.parametrize("cycles", [3, 10])
@pytest.mark.parametrize("measure", [measures.peaks, measures.period, measures.onset])
def test_a_sawtooth_of_four_points_names_the_cause_and_its_fix_works(measure, cycles):
    t = np.arange(4 * cycles + 1.0)
    sawtooth = xr.DataArray(1 + t % 4 + np.random.default_rng(1).normal(0, 0.1, len(t)), {"t": t})
    with pytest.warns(mt.AccuracyWarning, match="under six readings"):
        measure(sawtooth)
    closer = sawtooth.interp(t=np.arange(0, t[-1], 0.05))
    assert measures.period(closer) == pytest.approx(4, abs=0.01)


def test_noise_alone_is_no_sawtooth():
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(5, 0.3, len(T))
        assert np.isnan(measures.period(xr.DataArray(noise, {"t": T})))


def test_a_hole_that_hides_a_peak_is_named():
    for trace in (WAVE.where(abs(WAVE.t - 20) > 4), WAVE[abs(T - 20) > 4]):
        with pytest.warns(mt.AccuracyWarning, match="missing"):
            measures.period(trace)


@pytest.mark.parametrize(
    ("trace", "cause"),
    [
        (xr.concat([WAVE, WAVE[:9]], "t"), "a time twice"),
        (WAVE.drop_vars("t"), "no times"),
        (WAVE.assign_coords(t=pd.date_range("2020", periods=401, freq="6s")), "dates"),
        (WAVE.assign_coords(t=np.where(T == 2, np.nan, T)), "NaN"),
    ],
)
def test_times_that_tell_nothing_are_refused(trace, cause):
    with pytest.raises(ValueError, match=cause):
        measures.period(trace)


def test_a_trace_of_lengths_has_no_frequency_of_catastrophe():
    for measure in (measures.k_cat, measures.k_res):
        with pytest.raises(ValueError, match="trace of lengths"):
            measure(WAVE + T)
    run = mt.simulate()
    assert measures.k_cat(run.catastrophes) == measures.k_cat(run)


@pytest.mark.parametrize(
    "times",
    [
        np.array([90, 240], "m8[s]"),
        pd.to_timedelta([1.5, 4], "min"),
        [datetime.timedelta(seconds=90), datetime.timedelta(minutes=4)],
        np.ma.array([1.5, 4]),
        xr.DataArray([1.5, 4]),
    ],
)
def test_lifetimes_are_drawn_in_minutes(times):
    ax = mt.plot.lifetimes(times)
    plt.close()
    assert set(ax.lines[0].get_xdata()) == {1.5, 4}


@pytest.mark.parametrize(
    "times", [np.ma.array([4, 15], mask=[0, 1]), [4, ">15"], [4, None], [4, np.inf], [4, -1]]
)
def test_a_lifetime_that_was_not_seen_is_refused_by_its_place(times):
    with pytest.raises(ValueError, match="entry 1 "):
        mt.plot.lifetimes(times)
    plt.close()
