"""The benchmark's rows for fits of the curves of Tariq et al.: `python tests/benchmark_fits.py`."""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import xarray as xr

import mtcore as mt

SHARED = Path(__file__).parents[2] / "shared"
TARIQ, LAYOUT = SHARED / "lab-data/tariq2020.xlsx", SHARED / "measurements/tariq2020-layout.csv"
KNOWN, START = mt.vary(alpha=0.475, gamma=0.25, p=19, polymer=0)


def seconds(work, repeats=5, clock=time.perf_counter):
    times = []
    for _ in range(repeats + 1):
        began = clock()
        work()
        times.append(clock() - began)
    return median(times[1:])


def with_own_stamps(curves):
    """As from a reader that takes a minute to go round the plate."""
    wells = [well.assign_coords(t=well.t + k / len(curves)) for k, well in enumerate(curves)]
    return xr.concat(wells, "curve", join="outer")


def fits(clock=time.perf_counter):
    """Seconds by task."""
    curves, rows = mt.read_curves(TARIQ, interval=1), {}
    quiet = {"params": KNOWN, "start": START, "progress": False}
    for name, data in (("shared stamps", curves), ("own stamps", with_own_stamps(curves))):
        rows[f"μ per curve, {name}"] = seconds(
            partial(mt.fit, data, per_curve="mu", **quiet), clock=clock
        )
    rows["compare"] = seconds(
        partial(mt.compare, mt.with_layout(curves, LAYOUT), **quiet), 1, clock
    )
    return rows


def command():
    flags = "--interval 1 --tubulin 19 --per-curve mu"
    with tempfile.TemporaryDirectory() as out:
        words = [
            Path(sys.executable).with_name("mtcore"),
            "fit",
            TARIQ,
            *flags.split(),
            "--out",
            out,
        ]
        return seconds(partial(subprocess.run, words, check=True, capture_output=True), 3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mt.FitWarning)
    for task, taken in (fits() | {"mtcore fit": command()}).items():
        print(f"{task}: {taken:.2f} s")
