"""Time and error of each method beside the baseline's: `make bench [BENCH="runs sweep"]`.

`--record` also writes the table of runs to notebooks/benchmark.csv, which notebook 11 draws.
"""

import argparse
import platform
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from baseline import paper_scheme
from benchmark_lab import compare, fit, read, summarise
from browser import NO_CHROMIUM, find_chromium, open_lab, run_notebook
from cases import (
    BEYOND,
    KINDS,
    LAWS,
    POOLS,
    PROMISED,
    beyond,
    distance,
    lawful,
    random_case,
    random_mixture,
    reference,
    smooth_distance,
)
from synthetic import coverage
from timing import process, report, timed

import mtcore as mt

ROOT = Path(__file__).parents[1]
simulate = partial(mt.simulate, progress=False)


def runs(baseline, record):
    table = reference("fig03")[1]
    settings = [
        *(("upwind", f"{h} µm", {"cell": h}) for h in (0.4, 0.2, 0.1)),
        *(("characteristics", f"tol {tol:g}", {"tol": tol}) for tol in (1e-1, 1e-2, 1e-3)),
        *(("particles", f"{n:,}", {"filaments": n}) for n in (10**4, 10**5, 10**6)),
    ]
    error = np.abs(paper_scheme() - table[PROMISED].values).max()
    rows = [("baseline", "NumPy, flux", baseline, error)]
    for method, setting, options in settings:
        seconds, run = timed(partial(simulate, method=method, **options))
        rows.append((method, setting, seconds, distance(run, table)))
    frame = pd.DataFrame(rows, columns=["method", "setting", "seconds", "error"])
    if record:
        frame.to_csv(ROOT / "notebooks" / "benchmark.csv", index=False, float_format="%.2g")
    frame["× baseline"] = [f"{baseline / seconds:,.1f}" for seconds in frame.seconds]
    print(frame.to_string(index=False, float_format="{:.2g}".format))
    seconds, run = timed(partial(simulate, refine=False))
    ratio, error = baseline / seconds, distance(run, table)
    print(f"refine=False: {seconds:.2g} s, error {error:.2g}, {ratio:,.0f} × baseline")


def long(baseline, record):
    short, _ = timed(simulate)
    seconds, _ = timed(partial(simulate, t_end=100))
    code = "import mtcore as mt; mt.simulate(t_end=100, progress=False); import psutil;"
    code += "print(psutil.Process().memory_info().rss / 1e6)"
    megabytes = float(subprocess.check_output([sys.executable, "-c", code]))
    print(f"100 min: {seconds:.2g} s, {seconds / short:.1f} × 10 min; process {megabytes:.0f} MB")


def long_run(baseline, record):
    seconds, _ = timed(partial(simulate, times=np.linspace(0, 1000, 20001)))
    report("1,000 min with 20,001 outputs", seconds, baseline)
    seconds, _ = timed(partial(mt.lyapunov, progress=False))
    report("one exponent", seconds, baseline)
    standard, _ = timed(partial(simulate, t_end=900))
    seconds, _ = timed(partial(simulate, *mt.vary(mu=0.03, lam=0, p=10, polymer=0), t_end=900))
    print(f"900 min at μ = 0.03 and λ = 0: {seconds / standard:.1f} × the standard rates")
    over = {"kappa": np.geomspace(0.1, 30, 400)}
    seconds, _ = timed(partial(mt.orbits, over=over, progress=False), 10)
    megabytes = psutil.Process().memory_info().rss / 1e6
    report(f"a diagram of 400 values of κ, process {megabytes:.0f} MB", seconds, baseline)
    plane = {"mu": np.geomspace(1e-4, 0.05, 32), "kappa": np.geomspace(0.05, 20, 32)}
    fates = partial(mt.orbits, None, mt.Start(p=10, polymer=0), plane, 1200, refine=False)
    report("a map of 32 × 32 fates", timed(partial(fates, progress=False))[0], baseline)


def own(baseline, record):
    def from_a_new_table():  # a table that was used before is quicker
        table = mt.Filaments(length := rng.exponential(10, 10**5), length * shares)
        return simulate(start=mt.Start(population=table))

    rng = np.random.default_rng(0)
    standard, shares = timed(simulate)[0], rng.uniform(-0.5, 1, 10**5).clip(0)
    print(f"a table of 100,000 rows: {timed(from_a_new_table)[0] / standard:.0f} standard runs")
    seconds, _ = timed(partial(simulate, distributions=np.linspace(0, 10, 200)))
    print(f"distributions at 200 times: {seconds / standard:.0f} standard runs")
    noisy = partial(simulate, t_end=120, method="particles", filaments=20_000)
    for diffusion in (0.1, 1):
        seconds, _ = timed(partial(noisy, mt.Parameters(diffusion=diffusion)))
        report(f"two hours with D = {diffusion} and 20,000 filaments", seconds, baseline)


def laws(baseline, record):
    for case in LAWS:
        arguments, table = lawful(case)
        if not arguments["laws"].keys().isdisjoint(mt.laws.OF_EACH_FILAMENT):
            arguments |= {"method": "particles", "filaments": 20_000}
        seconds, run = timed(partial(simulate, **arguments))
        report(f"{case}, {distance(run, table, POOLS):.3f} µM from its table", seconds, baseline)


def sweep(baseline, record):
    for rate, values in (
        ("kappa", np.geomspace(0.1, 10, 100)),
        ("gamma", np.geomspace(0.54, 54, 100)),
    ):
        over = {"alpha": np.linspace(0.75, 5, 100), rate: values}
        seconds, _ = timed(partial(mt.sweep, over=over, progress=False), 10)
        report(f"100 × 100 runs, alpha–{rate}", seconds, baseline)


def steady(baseline, record):
    plane = {"alpha": np.linspace(0.75, 5, 100), "kappa": np.geomspace(0.1, 10, 100)}
    for psi in (mt.Uniform(0.5, 1.5), mt.Gaussian(1, 0.3)):
        seconds, grid = timed(partial(mt.steady_state, mt.Parameters(psi=psi), over=plane), 4)
        gaps = int(grid.growth.isnull().sum())
        report(f"100 × 100 steady states, {psi}, {gaps} gaps", seconds, baseline)


def extended(baseline, record):
    for case in BEYOND:
        arguments, table = beyond(case)
        seconds, run = timed(partial(simulate, **arguments), 1)
        report(f"{case}, {smooth_distance(run, table):.4f} µM from its table", seconds, baseline)


def startup(baseline, record):
    def first_run():
        with tempfile.TemporaryDirectory() as empty:
            process(*python, NUMBA_CACHE_DIR=empty)

    python = sys.executable, "-c", "import mtcore as mt; mt.simulate()"
    command = Path(sys.executable).with_name("mtcore"), "--help"
    report("mtcore --help", timed(partial(process, *command))[0], baseline)
    report("a process with one run, nothing compiled", timed(first_run, 15)[0], baseline)
    report("the same, compiled", timed(partial(process, *python))[0], baseline)


def intervals(baseline, record):
    shares = ", ".join(f"{name} {share:.1%}" for name, share in coverage(400).items())
    print(f"95% intervals that hold the truth, in 400 synthetic series: {shares}")


def tol(baseline, record):
    print("largest error over tol, against a much tighter run, in 20 random cases of each kind")
    kinds = {kind: (partial(random_case, kind), distance) for kind in KINDS}
    kinds["mixtures of extensions"] = random_mixture, smooth_distance
    for kind, (draw, apart) in kinds.items():
        worst, warned = {1e-2: 0, 1e-3: 0}, 0
        tightest = 1e-5 if kind in KINDS else 1e-4  # finer, the extensions' stores pass 2 GB
        for seed in range(1000, 1020):
            case = draw(seed)
            tight = simulate(**case, tol=tightest, refine=False)
            for asked in worst:
                run = simulate(**case, tol=asked)
                if mt.simulation.in_doubt(run.error_estimate, asked):
                    warned += 1
                    continue
                if apart(run, tight) > asked / 2:  # the yardstick may be the one that is off
                    tight = simulate(**case, tol=tightest / 10, refine=False)
                worst[asked] = max(worst[asked], apart(run, tight) / asked)
        print(f"  {kind}: {worst[1e-2]:.2f} at 0.01, {worst[1e-3]:.2f} at 0.001; {warned} warned")


# From the key press until the new picture is decoded.
REDRAW = """async ([handle, key]) => {
    const image = panel.node.querySelector("img.widget-image"), began = performance.now();
    const loaded = new Promise((done, fail) => {
        image.addEventListener("load", done, {once: true});
        setTimeout(fail, 30000, "no new picture: is the slider at its end?");
    });
    handle.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
    await loaded;
    await image.decode();
    return (performance.now() - began) / 1000;
}"""


def sliders(baseline, record):
    if find_chromium() is None:
        return print(f"sliders: skipped, {NO_CHROMIUM}")
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        if path.name[:2] not in ("11", "12", "18", "24"):  # no slider on the default method
            with open_lab(path.parent) as page:
                run_notebook(page, path.name)
                handle = page.locator(".noUi-handle").first.element_handle()
                handle.scroll_into_view_if_needed()
                times = []
                for key in ["ArrowRight"] * 5 + ["ArrowLeft"] * 5:
                    page.wait_for_timeout(300)
                    times.append(page.evaluate(REDRAW, [handle, key]))
            print(f"{path.stem}: median {np.median(times):.2f} s, slowest {max(times):.2f} s")


QUICK = runs, extended, long, long_run, own, laws, startup, sweep, steady, read, summarise, fit
PARTS = {part.__name__: part for part in (*QUICK, compare, intervals, tol, sliders)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default: up to fit")
    parser.add_argument("--record", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, Python {platform.python_version()}")
    for name in arguments.parts or list(PARTS)[: len(QUICK)]:
        seconds, _ = timed(paper_scheme, budget=5)  # anew, as a machine's speed drifts
        print(f"\n{name}, with the baseline at {seconds:.2f} s")
        PARTS[name](seconds, arguments.record)
