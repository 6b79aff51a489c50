"""How the benchmark times a call and reports it."""

import os
import subprocess
import time
from statistics import median


def timed(function, budget=2.0):
    """The median time of as many calls as fit in `budget` seconds, and the last result.

    A first call, which may compile, is not counted.
    """
    function()
    times = []
    while sum(times) < budget:
        began = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - began)
    return median(times), result


def process(*words, **environment):
    subprocess.run(words, check=True, capture_output=True, env=os.environ | environment)


def report(task, seconds, baseline):
    ratio = seconds / baseline
    share = f"{ratio:.2g}" if ratio > 0.01 else f"1/{1 / ratio:,.0f}"
    print(f"{task}: {seconds:.2g} s, {share} baselines")
