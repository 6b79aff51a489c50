"""The benchmark's row for `steady_state()`."""

import time

import numpy as np

import mtcore as mt


def steady(baseline, record):
    plane = {"alpha": np.linspace(0.75, 5, 100), "kappa": np.geomspace(0.1, 10, 100)}
    for psi in (mt.Uniform(0.5, 1.5), mt.Gaussian(1, 0.3)):
        began = time.perf_counter()
        grid = mt.steady_state(mt.Parameters(psi=psi), over=plane)
        seconds, gaps = time.perf_counter() - began, int(grid.growth.isnull().sum())
        print(f"100 × 100, {psi}: {seconds:.2g} s, {seconds / baseline:.2f} baselines, {gaps} gaps")
