"""Can catastrophes that rise as growth slows give Melki's rhythm, and suit single filaments?

Run `python tests/search_laws.py [SETS]`; notebook 22 has the result.
"""

import math
import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import mtcore as mt
from mtcore import experiments as ex

QUICK = {"tol": 0.04, "refine": False, "progress": False}
MEANS = dict(ex.GARDNER["mean"].drop("all"))  # s, by the µM of tubulin
SLOPE, INTERCEPT = np.polyfit(list(MEANS), list(MEANS.values()), 1)


def wear_of(params, extra, speed):
    """Gardner's trend, and `extra` defects a minute where growth stops, fading over a `speed`."""

    def k_wear(now):
        life = (INTERCEPT + SLOPE * min(max(now.p, 7), 14)) / 60
        growth = max(params.alpha * now.p - params.beta, 0)
        return params.hits / life + extra * math.exp(-growth / speed)

    return {"k_wear": k_wear}


def random_set(rng):
    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    n, length = rng.integers(2, 21), spread(0.03, 1)
    params = replace(
        mt.CLASSIC,
        alpha=spread(0.4, 2.5),
        gamma=rng.uniform(0, 0.2),
        k_hyd=spread(2, 7),
        lam=rng.choice([0, spread(0.1, 10), spread(0.1, 10)]),
        n=n,
        mu=spread(1e-4, 1) / 20.0**n,  # so that this many µM/min nucleate at 20 µM
        psi=mt.Uniform(length / 2, 1.5 * length),
        lag=rng.choice([0, spread(0.03, 1)]),
    )
    return params, spread(0.3, 30), spread(0.03, 3)


def suits_single_filaments(params, *law):
    """Gardner's five means, Duellberg's delay and both free pools, each within 20%."""
    wear = wear_of(params, *law)["k_wear"]
    for p, mean in MEANS.items():
        life = 60 * params.hits / wear(mt.laws.Now(0, p, 0, 0, 0, 0))
        if abs(life / mean - 1) > 0.2 or params.alpha * p <= params.beta + params.gamma:
            return False
    rates, washout = ex.duellberg_rates(params, "control"), 100 / 60
    options = {"laws": wear_of(rates, *law), **QUICK}
    trace, events = replace(rates, **ex.TRACE, lam=0), [mt.Change(ex.INSTANT, mu=0)]
    events.append(mt.Dilute(washout, 1e-4))
    times = washout + np.linspace(0, 1, 201)
    run = mt.simulate(trace, mt.Start(p=20, polymer=0), times=times, events=events, **options)
    delay = 60 * mt.measures.lifetimes(run).mean_lifetime.item()
    if not abs(delay / ex.DUELLBERG.control.delay - 1) < 0.2:
        return False
    p = mt.simulate(rates, mt.Start(p=20, polymer=0), washout, **options).p[-1]
    options["laws"] = wear_of(params, *law)
    left = mt.simulate(params, mt.Start(p=14, polymer=0), 469 / 60, **options).p[-1]
    return rates.alpha * p - rates.beta > 0.8 * 28 * ex.NM_PER_S and left > 0.8 * 14


def trial(params, extra, speed):
    tube, times = mt.Start(p=100, polymer=0, gtp=500), np.linspace(0, 10, 601)
    run = mt.simulate(params, tube, times=times, laws=wear_of(params, extra, speed), **QUICK)
    run["polymer"] = run.capped + run.uncapped
    turns = mt.measures.turning_points(run.t.values, run.polymer.values)
    rises = np.diff(turns[:, 1])
    row = vars(params) | {"extra": extra, "speed": speed} | ex.rhythm(run)
    return row | {"rebound": rises.max(initial=0), "peaks": (turns[:, 2] > 0).sum()}


if __name__ == "__main__":
    rng, sets = np.random.default_rng(0), int(sys.argv[1]) if sys.argv[1:] else 500
    rows, drawn = [], 0
    while len(rows) < sets:
        drawn += 1
        if suits_single_filaments(*(candidate := random_set(rng))):
            rows.append(trial(*candidate))
    table = pd.DataFrame(rows)
    print(f"{sets} of {drawn} sets suit single filaments; {table.period.count()} have a rhythm,")
    print(f"{table.period.between(60, 90).sum()} at Melki's period")
    print("`rebound` is the largest rise of the polymer after its first peak, in µM of 100")
    shown = ["alpha", "gamma", "k_hyd", "extra", "speed", "lam", "n", "mu", "psi", "lag"]
    best = table.nlargest(12, "rebound")[[*shown, "rebound", "peaks", "period"]]
    print(best.to_string(float_format="%.3g"))
