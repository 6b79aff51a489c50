"""Time read_curves on 1,536 wells at 500 times. Run it as a script."""

import os

import numpy as np
from exports import save

from mtcore.reading import read_curves
from mtcore.reading.names import ROW_LETTERS


def reading_time(form="xlsx"):
    """Seconds of processor time, with those of the process that unpacks a workbook."""
    wells = [f"{letter}{n}" for letter in ROW_LETTERS for n in range(1, 49)]
    readings = np.random.default_rng(0).random((500, len(wells))).round(4).tolist()
    file = save([["Time [s]", *wells], *([30 * k, *row] for k, row in enumerate(readings))], form)
    before = sum(os.times()[:4])
    curves = read_curves(file)
    seconds = sum(os.times()[:4]) - before
    np.testing.assert_allclose(curves.T, readings)
    return seconds


if __name__ == "__main__":
    for name, form in ("xlsx", "xlsx"), ("CSV", ",."):
        print(f"{name}: {reading_time(form):.1f} s")
