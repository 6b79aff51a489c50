"""The reference solutions and seeded random cases, for the tests and the benchmark."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import mtcore as mt
from mtcore.model import AMOUNTS, RATES

FOLDER = Path(__file__).parent / "reference"
CASES = json.loads((FOLDER / "cases.json").read_text())
BEYOND = json.loads((FOLDER / "beyond" / "cases.json").read_text())
LAWS = json.loads((FOLDER / "laws" / "cases.json").read_text())
POOLS = ["capped", "uncapped", "p", "q"]
PROMISED = [*POOLS, "bound_gdp"]


def reference(name):
    """The arguments of `simulate()` for a reference case, and its table."""
    case = CASES[name]
    arguments = {
        "params": mt.Parameters(
            **{k: case[k] for k in RATES if k in case}, psi=mt.Uniform(*case["psi"])
        ),
        "start": mt.Start(**{k: case[k] for k in AMOUNTS if k in case}),
        "events": [
            mt.Dilute(t, value) if what == "dilute" else mt.Change(t, **{what: value})
            for t, what, value in case["events"]
        ],
    }
    return arguments, pd.read_csv(FOLDER / f"{name}.csv")


def beyond(name):
    """`reference` for a case of the extended model."""
    values = {key: value for key, value in BEYOND[name].items() if key != "uncertainty"}
    events = [mt.Dilute(t, keep) for t, _, keep in values.pop("events", [])]
    params, start = mt.vary(**values)
    table = pd.read_csv(FOLDER / "beyond" / f"{name}.csv")
    return {"params": params, "start": start, "events": events}, table


def lawful(name):
    """`reference` for a case with laws, which the file gives as expressions."""

    def law_of(expression):
        code = compile(expression, name, "eval")
        return lambda now: eval(code, {"np": np}, now._asdict())

    params, start = mt.vary(**LAWS[name]["rates"], p=10, polymer=0)
    laws = {key: law_of(expression) for key, expression in LAWS[name]["laws"].items()}
    table = pd.read_csv(FOLDER / "laws" / f"{name}.csv")
    return {"params": params, "start": start, "laws": laws, "times": table.t.values}, table


def smooth_distance(run, other):
    """`distance` in what stays continuous when settled caps go all at once."""
    polymer = np.asarray(run.capped + run.uncapped) - np.asarray(other.capped + other.uncapped)
    return max(np.abs(polymer).max(), distance(run, other, ["p", "q", "nuclei"]))


def distance(run, other, names=PROMISED):
    return max(np.abs(np.asarray(run[name]) - np.asarray(other[name])).max() for name in names)


def drift(run):
    total = sum(run[name].values for name in [*POOLS, "nuclei"])
    return np.abs(total - total[0]).max() / (total[0] or 1)


KINDS = {
    "near standard": lambda draw: {},
    "strong rescue, slow shrinking": lambda draw: {"lam": draw(2, 20), "delta": draw(2, 12)},
    "fast pumping": lambda draw: {"kappa": draw(10, 120)},
    "short nuclei": lambda draw: {"psi": mt.Uniform(draw(0.005, 0.05), draw(0.06, 0.3))},
    "Gaussian nuclei": lambda draw: {"psi": mt.Gaussian(draw(0.3, 3), draw(0.02, 0.5))},
    "n = 3": lambda draw: {"n": 3, "mu": draw(1e-4, 1e-2)},
    "30 µM, no polymer": lambda draw: {"p": 30, "polymer": 0},
    "slow hydrolysis": lambda draw: {"gamma": 0.25},
    "finite GTP": lambda draw: {"gtp": draw(2, 50), "k_gtp": draw(0.1, 30)},
    "events": lambda draw: {
        "events": [
            mt.Dilute(draw(0.5, 9), draw(0.2, 1)),
            mt.Add(draw(0.5, 9), p=draw(1, 10), q=draw(0.1, 3)),
            mt.Change(draw(0.5, 9), delta=draw(10, 60), alpha=draw(1.5, 4), gamma=draw(2, 8)),
        ]
    },
}


def random_case(kind, seed):
    """Arguments of `simulate()`: each rate within a factor of the standard, then `kind` on top."""
    rng = np.random.default_rng([list(KINDS).index(kind), seed])

    def draw(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    factors = {"alpha": 1.6, "beta": 2, "gamma": 1.6, "delta": 2, "kappa": 3, "lam": 5, "mu": 5}
    values = {name: getattr(mt.Parameters, name) * draw(1 / f, f) for name, f in factors.items()}
    values |= {"p": draw(3, 15), "polymer": draw(1, 8)} | KINDS[kind](draw)
    events = values.pop("events", [])
    params, start = mt.vary(**values)
    return {"params": params, "start": start, "events": events}


def random_mixture(seed):
    """Arguments of `simulate()`: a random case of the paper's model, with some extensions on."""
    rng = np.random.default_rng([len(KINDS), seed])
    kinds = ["near standard", "Gaussian nuclei", "slow hydrolysis", "finite GTP", "events"]
    case = random_case(kinds[seed % len(kinds)], seed)

    def draw(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    extensions = [
        {"k_hyd": draw(0.3, 12)},
        {"k_wear": draw(0.2, 3), "hits": int(rng.integers(1, 5))},
        {"lag": draw(0.05, 4)},
        {"k_branch": draw(1e-5, 1e-3), "n_branch": draw(1, 2.5)},
        {"k_site": draw(0.01, 1), "n_site": draw(1, 2), "sites": draw(0.1, 1)},
    ]
    chosen = rng.choice(len(extensions), rng.integers(2, 6), replace=False)
    values = {name: value for k in chosen for name, value in extensions[k].items()}
    case["params"], case["start"] = mt.vary(case["params"], case["start"], **values)
    return case
