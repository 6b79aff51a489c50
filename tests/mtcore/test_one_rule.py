"""S, the picture of levels, and the tables in which the chapters show six readings."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mtcore as mt
from mtcore import measures, paper, plot

SINGLE = {"method": "particles", "filaments": 2000, "histories": 100, "sample": "random"}


def test_in_a_tube_with_no_filaments_s_is_a_straight_line():
    run = mt.simulate(*mt.vary(mu=0, polymer=0, p=4), 3)
    assert measures.cap_gain(run).values == pytest.approx((2.5 * 4 - 2.4 - 5.4) * run.t.values)


@pytest.mark.parametrize("rates", [{}, {"gamma": 0.25, "kappa": 30}, {"mu": 5.9e-4}], ids=str)
def test_every_cap_changes_as_s_does(rates):
    run = mt.simulate(mt.Parameters(lam=0, **rates), times=paper.dense(6, 600), **SINGLE)
    levels = (measures.cap_gain(run) - run.cap).where(run.cap > 0)
    assert (levels.max("t") - levels.min("t")).max() < 0.01


@pytest.mark.parametrize(
    "inputs",
    [
        {"params": mt.Parameters(k_hyd=1)},
        {"events": [mt.Change(1, gamma=1)]},
        {"laws": {"alpha": lambda now: 2}},
    ],
)
def test_s_is_refused_where_the_rates_do_not_give_it(inputs):
    with pytest.raises(ValueError, match="no one S|yourself"):
        measures.cap_gain(mt.simulate(**inputs, t_end=2))


def test_s_warns_of_sparse_outputs():
    with pytest.warns(mt.AccuracyWarning, match="too far apart"):
        measures.cap_gain(mt.simulate(times=[0, 2, 4, 6, 8]))


def test_a_level_line_ends_where_s_meets_it():
    run = mt.simulate(times=paper.dense(6, 600), **SINGLE)
    times, levels = plot.levels(run).collections[1].get_offsets().T
    plt.close()
    assert len(times) > 20
    assert np.abs(measures.cap_gain(run).sel(t=times.data).values - levels).max() < 0.06
    with pytest.raises(ValueError, match="histories"):
        plot.levels(mt.simulate())


def test_a_map_of_growth_is_centred_on_zero():
    growth = mt.steady_state(over={"alpha": [1, 2.5], "kappa": [0.5, 1]}).growth
    assert plot.plane(growth).collections[0].norm(0) == 0.5
    plt.close()


def test_a_table_outside_a_notebook_is_printed_whole(capsys):
    paper.table(pd.DataFrame({"words": ["long " * 30], "share": [0.256]}), "{:.0%}", index=False)
    assert capsys.readouterr().out.split() == ["words", "share", *["long"] * 30, "26%"]


@pytest.mark.parametrize(
    ("error", "text"),
    [(0, "under 1e-10"), (-3e-5, "under 0.0001"), (1, "under 10"), (np.nan, "nan")],
)
def test_an_error_is_bounded_by_a_power_of_ten(error, text):
    assert paper.under(error) == text
