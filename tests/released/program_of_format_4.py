"""A user's program. Run with 030af8e in tests/formats, it wrote the files that it names."""

import pickle
from pathlib import Path

import mtcore as mt
from mtcore.outputs import deliver

RATES = mt.Parameters(lam=0)
STUDIES = {
    "store-3-orbits": (mt.orbits, {"params": RATES, "over": {"kappa": [5, 20]}}),
    "store-3-orbits-timed": (
        mt.orbits,
        {"params": RATES, "over": {"kappa": [5, 20]}, "t_end": 300},
    ),
    "store-3-lyapunov": (mt.lyapunov, {"over": {"delta": [400, 500]}, "trials": 4}),
}
OBJECTS = {
    "params": mt.Parameters(psi=mt.Histogram([0, 1, 4], [3, 1]), diffusion=0.1),
    "start": mt.Start(population=mt.Filaments([10, 5], [2, 0], [2, 1])),
    "functions": [mt.orbits, mt.lyapunov, mt.paper.both, mt.measures.cycle],
}

if __name__ == "__main__":
    for name, (study, arguments) in STUDIES.items():
        study(**arguments, store=name).to_netcdf(f"{name.replace('store', 'sweep')}.nc")
    Path("objects-4.pickle").write_bytes(pickle.dumps(OBJECTS))
    deliver(Path("record-1"), {"kept.csv": b"1\n", "stale.csv": b"2\n"}, "job", {"options": {}})
