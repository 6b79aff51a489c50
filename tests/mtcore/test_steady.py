import json

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from places import ROOT, TESTS
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit
from scipy.special import ndtr, wofz

import mtcore as mt
from mtcore import plot

REFERENCE = json.loads((TESTS / "reference" / "steady.json").read_text())
POOLS = ["capped", "uncapped", "p", "q"]
SHAPES = [
    mt.Uniform(0.5, 1.5),
    mt.Uniform(1, 1.001),
    mt.Uniform(0, 8),
    mt.Gaussian(1, 0.001),
    mt.Gaussian(1, 0.3),
    mt.Gaussian(0.2, 2),
]


def mean_exponential(psi, x):
    """⟨exp(-xℓ)⟩, by other functions than the module's."""
    if isinstance(psi, mt.Uniform):
        return (np.exp(-x * psi.low) - np.exp(-x * psi.high)) / (x * (psi.high - psi.low))
    m = psi.mean / psi.sd
    u = (psi.sd * x - m) / np.sqrt(2)
    tail = np.exp(-m * m / 2) * wofz(1j * np.where(u.real < 0, -u, u)) / 2
    whole = np.exp(np.where(u.real < 0, (psi.sd * x) ** 2 / 2 - psi.mean * x, 0))
    return np.where(u.real < 0, whole - tail, tail) / ndtr(m)


def roots_right_of(line, params, state):
    """The argument principle by brute force, on the unscaled equation of docs/steady.md."""
    alpha, gamma, delta, kappa = params.alpha, params.gamma, params.delta, params.kappa
    length, p, count = params.psi.mean_length, state.p.item(), state.n_capped.item()
    J = params.mu * p**params.n / length
    r, theta, dJ = J * length / count, 1 + gamma / delta, params.n * J / p
    even = np.arange(40_000) * 0.1 * r / (theta * params.psi.support[1])
    close = np.geomspace(1e-6, 1, 2000)
    around = 2 * np.pi / state.period.item() * np.r_[1 - close, 1 + close]
    z = line + 1j * np.unique(np.r_[even, around, np.geomspace(abs(line) / 100, 1e13, 20_000)])
    E1, E2, E3 = (mean_exponential(params.psi, k * z / r) for k in (1, theta, gamma / delta))
    Nc = (dJ + J * alpha / r) * (1 - E1) / z
    N = dJ * (1 - E2) / z + J * theta * alpha / r * (E3 - E2) / z
    F = z + alpha * count + (gamma - r) * Nc + dJ * length - kappa * delta * (N - Nc) / (z + kappa)
    phase = np.unwrap(np.angle(F * (z + kappa) / z))
    return round(0.5 - (phase[-1] - phase[0]) / np.pi)


def assert_rightmost(params, start):
    state = mt.steady_state(params, start)
    assert sum(state[name] for name in POOLS) == pytest.approx(start.p + start.q + start.polymer)
    growth, period = state.growth.item(), state.period.item()
    gap = 1e-3 * abs(growth) + 1e-5 * 2 * np.pi / period
    assert roots_right_of(growth + gap, params, state) == 0
    assert roots_right_of(growth - gap, params, state) >= (1 if np.isinf(period) else 2)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: str(case["changes"]))
def test_the_reference_is_met(case):
    state = mt.steady_state(mt.Parameters(**case["changes"]))
    for name in set(case) - {"changes"}:
        assert state[name].item() == pytest.approx(case[name], rel=1e-5), name


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from(SHAPES))
def test_no_root_lies_further_right_at_random_rates(seed, psi):
    random, standard = np.random.default_rng(seed), mt.Parameters()
    names = ["alpha", "beta", "gamma", "delta", "kappa", "mu"]
    rates = {name: getattr(standard, name) * 30 ** random.uniform(-1, 1) for name in names}
    params = mt.Parameters(**rates, n=random.uniform(1, 4), psi=psi)
    assert_rightmost(params, mt.Start(p=10 ** random.uniform(0, 2), polymer=0))


@pytest.mark.parametrize("psi", [SHAPES[0], SHAPES[3]], ids=str)
@pytest.mark.parametrize(
    "changes",
    [
        {"alpha": 0},
        {"alpha": 1e4},
        {"beta": 0},
        {"beta": 1e4},
        {"gamma": 1e-4},
        {"gamma": 1e4},
        {"delta": 0.01},
        {"delta": 1e6},
        {"kappa": 1e-3},
        {"kappa": 1e6},
        {"mu": 1e-12},
        {"mu": 1e6},
        {"n": 30},
        {"p": 1e4},
    ],
    ids=str,
)
def test_no_root_lies_further_right_at_extreme_rates(changes, psi):
    assert_rightmost(*mt.vary(psi=psi, **changes))


def test_a_root_near_zero_keeps_its_digits():
    state = mt.steady_state(mt.Parameters(kappa=1e-9, n=1))
    # Nearly all is q. Spare p nucleates at μ, and the share γ / (β + γ) of that ends in q.
    assert state.growth.item() == pytest.approx(-5.9e-3 * 5.4 / 7.8, rel=2e-3)
    assert state.period.item() == np.inf


def test_without_hydrolysis_nothing_is_uncapped():
    state = mt.steady_state(mt.Parameters(gamma=0, kappa=1e-5))
    assert (state.uncapped, state.q) == (0, 0)
    assert state.growth.item() == pytest.approx(-1e-5)  # stray GDP-tubulin is pumped away


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{"alpha": 1.5, "kappa": 0.21}, {"beta": 14.4}, {"beta": 14.4, "psi": mt.Gaussian(1, 0.2)}],
    ids=str,
)
def test_a_run_returns_at_the_predicted_rate_and_period(changes):
    params, start = mt.vary(**changes)
    state = mt.steady_state(params, start)
    # Settle with a little tubulin held back, add it, and wait for the faster modes to fade.
    times = 40 - 6 / state.growth.item() + np.linspace(0, 8, 161)
    nudge = [mt.Add(40, p=0.05)]
    run = mt.simulate(params, mt.Start(p=4.95), times=times, events=nudge, tol=1e-5, refine=False)

    def ringing(t, level, size, phase, growth, period):
        return level + size * np.exp(growth * t) * np.cos(2 * np.pi * t / period + phase)

    guess = [run.q.mean(), 1e-4, 0, -0.1, 1.03 * state.period.item()]
    *_, growth, period = curve_fit(ringing, times - times[0], run.q.values, guess)[0]
    assert growth == pytest.approx(state.growth.item(), rel=0.03)
    assert period == pytest.approx(state.period.item(), rel=0.003)
    for name in [*POOLS, "n_capped", "n_uncapped"]:
        assert run[name].mean().item() == pytest.approx(state[name].item(), rel=1e-3), name


def test_a_half_bell_of_nuclei_has_the_steady_state_of_a_run():
    params = mt.Parameters(beta=14.4, psi=mt.Gaussian(0.2, 1))
    state, run = mt.steady_state(params), mt.simulate(params, times=[60])
    for name in POOLS:
        assert run[name].item() == pytest.approx(state[name].item(), abs=2e-3), name


@pytest.mark.slow
def test_the_plane_has_no_gaps_and_can_be_drawn():
    over = {"alpha": np.linspace(0.75, 5, 100), "kappa": np.geomspace(0.1, 10, 100)}
    plane = mt.steady_state(over=over)
    assert plane.growth.dims == ("alpha", "kappa")
    assert np.isfinite(plane.growth).all()
    assert (plane.failure == "").all()
    for i, j in np.random.default_rng(0).integers(100, size=(20, 2)):
        params = mt.Parameters(alpha=over["alpha"][i], kappa=over["kappa"][j])
        point = plane[{"alpha": i, "kappa": j}]
        counts = [roots_right_of(point.growth.item() + gap, params, point) for gap in (1e-4, -1e-4)]
        assert counts == [0, 1 if np.isinf(point.period) else 2]
    for name in ("growth", "period"):
        assert plot.plane(plane[name]).get_xlabel().startswith("α")
        plt.close("all")


def test_the_line_of_zero_growth_parts_stable_from_unstable():
    plane = mt.steady_state(over={"alpha": np.linspace(1, 2, 30), "kappa": np.linspace(4, 9, 20)})
    ax = plot.plane(plane.growth)
    plot.zero_growth(plane.growth, ax)
    for alpha, kappa in ax.collections[-1].get_paths()[0].vertices[::10]:
        assert abs(mt.steady_state(mt.Parameters(alpha=alpha, kappa=kappa)).growth) < 0.01
    plt.close("all")


def test_over_has_the_dimensions_of_a_sweep_and_the_values_of_single_points(tmp_path):
    over = {"p": [2, 20], "lam": [0, 1], "gamma": [8, 3, 5]}
    grid = mt.steady_state(over=over)
    sweep = mt.sweep(over=over, t_end=0.1, measures=["mean_polymer"], progress=False)
    assert grid.growth.dims == sweep.mean_polymer.dims
    for dim in grid.dims:
        xr.testing.assert_identical(grid[dim], sweep[dim])
    point = grid.sel(p0=20, lam=1, gamma=3)
    inputs = mt.inputs(point)
    assert (inputs["params"], inputs["start"]) == mt.vary(p=20, lam=1, gamma=3)
    single = mt.steady_state(inputs["params"], inputs["start"])
    xr.testing.assert_allclose(point.drop_vars(grid.dims), single)
    grid.to_netcdf(tmp_path / "grid.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "grid.nc"), grid)


@pytest.mark.parametrize(
    "over", [{}, {"alfa": [1]}, {"alpha": 1}, {"alpha": [-1]}, {"alpha": [1, 1]}, [1]], ids=str
)
def test_a_bad_over_gets_the_error_of_a_sweep(over):
    with pytest.raises((TypeError, ValueError)) as expected:
        mt.sweep(over=over)
    with pytest.raises(expected.type) as error:
        mt.steady_state(over=over)
    assert str(error.value) == str(expected.value)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"mu": 0}, "mu is 0"),
        ({"kappa": 0}, "kappa is 0"),
        ({"delta": 0}, "delta is 0"),
        ({"beta": 0, "gamma": 0}, "gamma are 0"),
        ({"p": 0, "polymer": 0}, "no tubulin"),
    ],
)
def test_no_steady_state_is_nan_with_the_reason(changes, reason):
    with pytest.warns(UserWarning, match=reason):
        state = mt.steady_state(*mt.vary(**changes))
    assert state.to_dataarray().isnull().all()
    assert reason in state.failure.item()


def test_a_point_without_an_answer_leaves_the_others_alone():
    with pytest.warns(UserWarning, match="2 of 3 points"):
        line = mt.steady_state(over={"delta": [0, 1e-9, 50]})
    assert "too far apart" in line.failure[1].item()
    assert line.p.notnull().values.tolist() == [False, True, True]
    assert line.growth.values == pytest.approx([np.nan, np.nan, 0.762054], nan_ok=True)


def test_finite_gtp_is_refused():
    for arguments in ({"start": mt.Start(gtp=100)}, {"over": {"gtp": [10, 100]}}):
        with pytest.raises(ValueError, match="gtp"):
            mt.steady_state(**arguments)


@pytest.mark.parametrize("name", ["k_hyd", "k_wear", "lag", "k_branch", "k_site"])
def test_an_extension_is_refused_by_name(name):
    with pytest.raises(ValueError, match=f"set {name} to 0"):
        mt.steady_state(mt.Parameters(**{name: 0.1}))


@pytest.mark.parametrize("name", mt.model.EXTENSIONS)
def test_an_extension_in_over_is_refused_by_name(name):
    with pytest.raises(ValueError, match=f"leave {name} out"):
        mt.steady_state(over={name: [1, 2]})


def test_the_extended_model_tends_to_septs_reactions():
    k_c, times = 0.36, np.linspace(0, 10, 101)

    def reactions(t, state):
        N, M, q = state
        p = 10 - M - q
        born = 5.9e-3 * p**2
        return born - k_c * N, (2.5 * p - 2.4) * N + born - k_c * M, k_c * M - q

    _, M, q = solve_ivp(reactions, (0, 10), [0, 0, 0], t_eval=times, rtol=1e-9, atol=1e-12).y
    assert M[[20, 50, 100]] == pytest.approx([5.160, 4.757, 4.607], abs=5e-4)
    gaps = []
    for delta in (50, 500, 5000):
        params = mt.Parameters(gamma=0, lam=0, k_wear=k_c, delta=delta)
        run = mt.simulate(params, mt.Start(p=10, polymer=0), times=times)
        gaps.append(np.abs([run.capped + run.uncapped - M, run.q - q, run.p - 10 + M + q]).max())
    assert gaps[0] > 5 * gaps[1] > 10 * gaps[2]
    assert gaps[2] < 0.02


@pytest.mark.parametrize("space", [np.linspace, np.geomspace])
def test_a_uniform_shape_cut_into_bins_has_the_same_eigenvalue(space):
    edges, over = space(0.5, 1.5, 41), {"mu": [5.9e-3, 0.1]}
    binned = mt.steady_state(mt.Parameters(psi=mt.Histogram(edges, np.diff(edges))), over=over)
    xr.testing.assert_allclose(binned, mt.steady_state(over=over), rtol=1e-7)


def test_the_notebooks_roots_move_with_a_slider_and_end_at_the_rightmost():
    cells = nbformat.read(ROOT / "notebooks/19_steady_state.ipynb", 4).cells
    code, scope = [cell for cell in cells if cell.cell_type == "code"], {}
    for cell in code[:2] + [cell for cell in code if "setup" in cell.metadata.get("tags", [])]:
        exec(cell.source, scope)
    sliders = next(cell.source for cell in code if "Explorer" in cell.source)
    exec(sliders.replace("widgets.Explorer", "explorer = widgets.Explorer"), scope)
    explorer = scope["explorer"]
    for mu, growth in ((0.00059, 0.774871), (0.059, -0.273432)):
        explorer.controls["mu"].box.value = mu
        dots, rings = explorer.axes[0].lines
        assert [max(dots.get_xdata()), rings.get_xdata()[0]] == pytest.approx(
            [growth] * 2, abs=1e-4
        )
    explorer.controls["delta"].box.value = 0
    assert "“shortening, δ (µm/min)” is 0" in explorer.message.value
