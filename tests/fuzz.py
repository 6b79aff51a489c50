"""Seeded random runs of all three methods, with every index checked: `make fuzz [RUNS=3000]`.

Each run checks its own result. Beside that, the default method is compared with a much tighter
run and with single filaments. `python tests/fuzz.py 1 --first 17` repeats the case 17.
"""

import argparse
import os
import sys
import time
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial

if __name__ == "__main__":
    os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")  # before numba is imported

import numpy as np
from cases import distance, smooth_distance

import mtcore as mt

# The range of each rate, from which it is drawn evenly in its logarithm.
PAPER = {
    "alpha": (0.05, 8),
    "beta": (0.1, 10),
    "gamma": (0.1, 20),
    "delta": (2, 150),
    "kappa": (0.05, 30),
    "lam": (0.02, 5),
    "mu": (1e-6, 1),
}
EXTENDED = {
    "k_hyd": (0.1, 30),
    "k_wear": (0.1, 10),
    "lag": (0.01, 10),
    "k_branch": (1e-6, 1e-2),
    "k_site": (1e-3, 10),
}
TOL, TIGHTER = 1e-2, 100
FILAMENTS = 4000


def saturating(rate, size, now):
    return rate * now.p / (now.p + size)


def waving(rate, size, now):
    return rate * np.sin(now.t / size) ** 2


def pulsed(rate, size, now):
    return rate * (now.t % size < size / 3)


def switched(rate, size, now):
    return rate if now.polymer < size else rate / 2


OF_THE_TUBE = [saturating, waving, pulsed, switched]
OF_EACH = {
    "catastrophe": lambda now: 0.03 * now.length + 0.1 * now.age,
    "rescue": lambda now: 2,
    "severing": lambda now: 0.1 * now.length / (now.length + 10),
}


def random_case(seed):
    """The values for `mt.vary`, and the other arguments of `simulate()`."""
    rng = np.random.default_rng([17, seed])

    def chance(share):
        return rng.random() < share

    def draw(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    values = {}
    for name, span in PAPER.items():
        if chance(0.3 if name == "mu" else 0.15):
            values[name] = 0
        elif chance(0.5):
            values[name] = draw(*span)
    rates = PAPER | EXTENDED if chance(0.65) else PAPER
    values |= {name: draw(*rates[name]) for name in EXTENDED if name in rates and chance(0.45)}
    if "k_wear" in values:
        values["hits"] = int(rng.integers(1, 6))
    if "k_site" in values:
        values["sites"] = draw(0.01, 3) if chance(0.9) else 0
    if chance(0.2):
        values["n"] = draw(1, 3)
    if chance(0.3):
        size = draw(0.03, 3)
        shapes = mt.Uniform(0, size), mt.Uniform(size, 1.5 * size), mt.Gaussian(size, size / 4)
        values["psi"] = shapes[rng.integers(3)]
    values["p"] = draw(1, 100) if chance(0.95) else 0
    values["q"] = draw(0.1, 20) if chance(0.2) else 0
    values["polymer"] = [0, draw(1e-12, 1e-3), draw(0.1, 20)][rng.integers(3)]
    if chance(0.25):
        values["gtp"] = draw(0.5, 200) if chance(0.9) else 0
        values["k_gtp"] = draw(0.1, 30) if chance(0.8) else 0

    t_end, events = draw(1, 30) if chance(0.3) else 10, []
    for _ in range(rng.integers(4)):
        t = round(rng.uniform(0, min(t_end, 6)), int(rng.integers(3))) if t_end > 6 else 1
        name = list(rates)[rng.integers(len(rates))]
        kinds = [
            mt.Dilute(t, draw(0.03, 1)),
            mt.Dilute(t, draw(1e-8, 0.1)),
            mt.Add(t, p=draw(0.1, 30), q=draw(0.01, 3)),
            mt.Change(t, **{name: draw(*rates[name]) if chance(0.6) else 0}),
        ]
        events.append(kinds[rng.integers(4)])
    snapshots = [min(t_end, 2)] if chance(0.1) else None
    distributions = [0, min(t_end, 3)] if chance(0.3) else None
    if chance(0.2):
        edges = np.cumsum([draw(0.01, 2) * chance(0.5), *(draw(0.02, 1) for _ in range(4))])
        values["psi"] = mt.Histogram(edges, [1, *(draw(0.01, 2) * chance(0.7) for _ in range(3))])
    if chance(0.3):
        length = np.array([draw(0.01, 60) for _ in range(int(draw(1, 300)))])
        cap = length * rng.choice([0, 1, draw(0.001, 1)], len(length))
        count = rng.exponential(size=len(length))
        values["population"] = mt.Filaments(length, cap.clip(max=draw(0.1, 30)), count)
    options = {"t_end": t_end, "events": events}
    free = [name for name in rates if not any(name in event.values for event in events)]
    if chance(0.25):
        name = free[rng.integers(len(free))]
        law = partial(OF_THE_TUBE[rng.integers(len(OF_THE_TUBE))], draw(*rates[name]), draw(0.3, 5))
        options["laws"] = {name: law}
    return values, options | {"snapshots": snapshots, "distributions": distributions}


def examine(seed, tally):
    """Run a case in every way that suits it. Yields what is wrong, in words."""
    values, options = random_case(seed)
    params, start = mt.vary(**values)
    named = {*values, *(name for event in options["events"] for name in event.values)}
    named.update(options.get("laws", ()))
    apart = smooth_distance if named & {"k_hyd", "population"} else distance

    def simulate(diffusion=0, **method):
        tally["runs"] += 1
        run = mt.simulate(
            replace(params, diffusion=diffusion), start, progress=False, **options | method
        )
        if "distribution" in run.coords:
            counts = (
                run.cap_density.integrate("cap_length"),
                run.length_density.integrate("filament_length"),
            )
            if options["events"] == []:  # at t = 0, where there is an output too
                np.testing.assert_allclose(counts[0][0], run.n_capped[0], rtol=1e-6)
            assert np.all(counts[0] <= counts[1] * (1 + 1e-6) + 1e-200)
        return run

    if named.isdisjoint(EXTENDED):
        simulate(method="upwind", cell=2.0, diagonal=["absorb", "flux"][seed % 2], snapshots=None)
    single = simulate(method="particles", filaments=FILAMENTS, seed=seed)
    if seed % 4 == 0:  # with no other method to compare, its own checks have to do
        simulate(10.0 ** (seed % 7 - 5), method="particles", filaments=FILAMENTS // 4)
    if seed % 4 == 1:  # likewise
        laws = options.get("laws", {}) | dict(list(OF_EACH.items())[seed % 3 :])
        noise = 0.01 * (seed % 8 == 1)
        simulate(noise, method="particles", filaments=500, laws=laws, histories=5, sample="random")
    simulate(tol=10.0 ** (seed % 3 - 1), refine=False)
    run = simulate(tol=TOL)
    if mt.simulation.in_doubt(run.error_estimate, TOL):
        tally["warned that tol is in doubt"] += 1
        return

    promised = {"times": run.t.values[run.t.values <= 10], "snapshots": None, "distributions": None}
    promised["t_end"] = max([promised["times"][-1], *(event.t for event in options["events"])])
    run, single = (one.sel(t=promised["times"]) for one in (run, single))
    tight = simulate(**promised, tol=TOL / TIGHTER, refine=False)
    if apart(run, tight) > TOL:  # the yardstick may be the one that is off
        tight = simulate(**promised, tol=TOL / TIGHTER)
        if apart(run, tight) > TOL + 3 * tight.error_estimate:
            yield f"off by {apart(run, tight):.2g} µM, and estimates {run.error_estimate:.2g}"
    tally["compared with a tighter run"] += 1

    tubulin = float((run.capped + run.uncapped + run.p + run.q + run.nuclei).max())
    if apart(run, single) > 0.05 * tubulin + TOL:  # more filaments tell noise from a fault
        more = {"method": "particles", "filaments": 10 * FILAMENTS}
        others = [simulate(**promised, **more, seed=k) for k in range(3)]
        noise = max(apart(others[k], others[k - 1]) for k in range(3))
        gap = apart(run, others[0])
        if gap > 0.02 * tubulin + 3 * noise + TOL:
            # Too few filaments also start late, where each branches or takes much of p.
            most = simulate(**promised, **more | {"filaments": 100 * FILAMENTS})
            if apart(run, most) > 0.6 * gap:
                yield f"{gap:.2g} of {tubulin:.3g} µM from single filaments; noise is {noise:.2g}"
            tally["needed more filaments"] += 1
    tally["compared with single filaments"] += 1


def fuzz(seeds):
    tally = Counter()
    for seed in seeds:
        began, found = time.monotonic(), []
        tally["cases"] += 1
        try:
            found.extend(examine(seed, tally))
        except Exception as error:
            if isinstance(error, ValueError) and "the limit" in str(error):
                tally["met a stated limit"] += 1
            else:
                found.append(f"{type(error).__name__}: {error}")
        for fault in found:
            print(f"case {seed}: {fault}\n  {random_case(seed)}", flush=True)
        if (seconds := time.monotonic() - began) > 30:
            print(f"case {seed} took {seconds:.0f} s", flush=True)
        tally["faults"] += len(found)
    return tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=int)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mt.AccuracyWarning)
    tally = fuzz(range(arguments.first, arguments.first + arguments.cases))
    print(", ".join(f"{count:,} {what}" for what, count in tally.items()))
    sys.exit(tally["faults"] > 0)
