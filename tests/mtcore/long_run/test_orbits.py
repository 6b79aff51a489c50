from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import mtcore as mt

EMPTY = mt.Parameters(lam=0), mt.Start(p=10, polymer=0)
SHORT = {"over": {"kappa": [0.5, 5]}, "t_end": 60}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_diagram_has_the_peaks_of_a_separate_solver():
    found = mt.orbits(*EMPTY, over={"kappa": [0.3, 1, 20]})
    np.testing.assert_array_equal(found.cycle, [2, np.nan, 1])
    for kappa, heights in [(0.3, [3.56, 4.15]), (20, [4.46])]:
        peaks = found.peaks.sel(kappa=kappa).dropna("peak").values
        assert len(peaks) > 30
        assert abs(peaks[:, None] - heights).min(axis=1).max() < 0.015


def test_it_runs_over_amounts_and_several_keys_and_rest_is_its_steady_state():
    found = mt.orbits(over={"p": [5, 6], "delta": [50, 500]}, t_end=300)
    assert found.peaks.dims == ("p0", "delta", "peak")
    rest = found.sel(p0=5, delta=500)
    assert rest.cycle == 0 and rest.peaks.isnull().all()
    assert rest["mean"].item() == pytest.approx(
        mt.steady_state(mt.Parameters(delta=500)).p.item(), abs=0.01
    )
    x, y = mt.plot.orbits(found.sel(p0=5)).lines[0].get_data()
    assert y[x == 500].tolist() == [rest["mean"].item()]
    with pytest.raises(ValueError, match="select"):
        mt.plot.orbits(found)


def test_a_store_an_executor_and_a_saved_file_give_the_same_diagram(tmp_path, monkeypatch):
    found = mt.orbits(**SHORT, store=tmp_path / "store")
    with ThreadPoolExecutor(2) as pool:
        assert mt.orbits(**SHORT, executor=pool).identical(found)
    found.to_netcdf(tmp_path / "found.nc")
    assert xr.load_dataset(tmp_path / "found.nc").peaks.equals(found.peaks)
    with pytest.raises(ValueError, match="other"):
        mt.orbits(**SHORT, variable="q", store=tmp_path / "store")
    monkeypatch.setattr("mtcore.long_run.watching.drive", None)
    assert mt.orbits(**SHORT, store=tmp_path / "store").identical(found)


def test_a_swing_that_has_begun_outlasts_the_point_at_which_rest_turns_stable():
    factors = np.array([2, 3, 5, 6, 7, 8, 12])
    over = {"mu": 5.9e-3 * factors}
    found = mt.orbits(*EMPTY, over=over, t_end=400, hysteresis=True)
    stable = mt.steady_state(*EMPTY, over=over).growth.values < 0
    assert factors[stable].tolist() == [5, 6, 7, 8, 12]
    assert factors[found.swing.sel(direction="up") > 0.1].tolist() == [2, 3, 5, 6, 7, 8]
    assert factors[found.swing.sel(direction="down") > 0.1].tolist() == [2, 3]
    assert [line.get_label() for line in mt.plot.orbits(found).lines] == ["going up", "going down"]


def test_the_axis_is_logarithmic_if_the_values_are():
    for values, scale in [(np.geomspace(1, 9, 4), "log"), (np.linspace(1, 9, 4), "linear")]:
        assert mt.plot.orbits(mt.orbits(over={"kappa": values}, t_end=20)).get_xscale() == scale


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"over": None}, "over"),
        ({"times": np.arange(61)}, "would be missed"),
        ({"since": 70}, "since"),
        ({"variable": "length"}, "variable"),
        ({"variable": "gtp"}, "no gtp"),
        ({"over": {"p": [1, 2]}, "hysteresis": True}, "one rate"),
        ({"hysteresis": True, "over": {"kappa": np.linspace(1, 2, 10**5)}}, "too long a run"),
        ({"hysteresis": True, "store": "folder"}, "no executor or store"),
        ({"over": {"kappa": np.linspace(1, 2, 500_000)}, "t_end": 9000}, "GB"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mt.orbits(**SHORT | arguments)


def test_times_need_no_t_end_and_a_point_whose_peaks_they_miss_fails():
    times = np.linspace(0, 300, 1201)
    with pytest.warns(UserWarning, match="1 of 2 points failed"):
        found = mt.orbits(*EMPTY, over={"mu": [0.0059, 0.05], "kappa": [20]}, times=times)
    assert found.attrs["t_end"] == 300 and found.attrs["since"] == 200
    assert found.cycle[0] == 1 and "too far apart" in found.failure[1].item()


@pytest.mark.parametrize(
    "options",
    [{}, {"t_end": 100}, {"times": np.arange(1001) / 10}, {"t_end": 30, "method": "upwind"}],
    ids=lambda options: " ".join(options),
)
def test_the_inputs_of_a_point_repeat_its_run_to_the_last_digit(options, tmp_path):
    mt.orbits(over={"kappa": [1, 5]}, **options).to_netcdf(tmp_path / "found.nc")
    point = xr.load_dataset(tmp_path / "found.nc").sel(kappa=1)
    late = mt.simulate(**mt.inputs(point)).p.sel(t=slice(point["since"].item(), None))
    assert np.ptp(late.values) == point.swing
    np.testing.assert_array_equal(mt.measures.peaks(late), point.peaks.dropna("peak"))


def test_a_point_with_hysteresis_has_no_inputs_of_its_own():
    found = mt.orbits(**SHORT, hysteresis=True)
    with pytest.raises(ValueError, match="hysteresis"):
        mt.inputs(found.sel(kappa=5, direction="up"))


@pytest.mark.parametrize(
    ("rates", "options"),
    [({"k_hyd": 0.3}, {}), ({"lag": 0.2}, {}), ({}, {"method": "particles", "filaments": 20_000})],
    ids=str,
)
def test_hysteresis_hands_the_whole_state_on(rates, options):
    """With two values that are alike, it is one plain run that is four times as long."""
    params, over = mt.Parameters(kappa=2, **rates), {"delta": [50, 50 + 1e-9]}
    found = mt.orbits(params, over=over, t_end=3, hysteresis=True, **options)
    plain = mt.orbits(params, over={"delta": [50]}, t_end=12, since=11, **options)
    last = found.sel(direction="down", delta=50)
    assert last["mean"].item() == pytest.approx(plain["mean"].item(), abs=0.1 if options else 0.01)


@pytest.mark.slow
def test_the_manuals_diagram_runs_with_hysteresis():
    found = mt.orbits(over={"kappa": np.geomspace(0.2, 20, 200)}, hysteresis=True)
    assert (found.cycle.isel(kappa=[0, -1]) == 1).all() and found.cycle.isnull().any()


def test_a_sensitive_start_is_not_refined_for_but_its_error_is_told():
    found = mt.orbits(mt.Parameters(alpha=10, beta=16), over={"kappa": [5.2]})
    bare = mt.orbits(mt.Parameters(alpha=10, beta=16), over={"kappa": [5.2]}, refine=False)
    np.testing.assert_array_equal(found.peaks, bare.peaks)
    assert found.accurate_until < 10 and found.error_estimate > found.tol


def test_a_small_pool_that_swings_is_not_at_rest():
    inputs = mt.vary(alpha=11.5, beta=1.6, gamma=0.25, n=1, kappa=3, p=15)
    run = mt.simulate(*inputs, times=np.linspace(0, 400, 8001), refine=False)
    assert mt.measures.swing(run, 200, 400, "p") > 0.3 * run.p[-1]
    assert mt.measures.cycle(run, "p") != 0


@pytest.mark.parametrize("name", ["kappa", "delta", "mu", "alpha", "beta", "p"])
def test_a_value_of_0_has_a_fate_too(name):
    found = mt.orbits(*EMPTY, over={name: [0]})
    assert found.failure.item() == "" and found["mean"].notnull().all()
