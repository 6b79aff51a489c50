"""A store resumes the sweep that made it, and no other."""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from urllib.error import URLError

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from places import FORMATS, TESTS

import mtcore as mt
from mtcore.simulation import protocol
from mtcore.simulation.points import Points
from mtcore.sweeps.chunks import Job
from mtcore.sweeps.fingerprints import changed_measure, fingerprint
from mtcore.sweeps.store import Store

GRID = {"over": {"p": range(1, 21)}, "times": [0, 0.1]}
OUTSIDE = {}  # what a measure reads, and no fingerprint sees


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    "other",
    [
        {"over": {"alpha": [1, 3]}},
        {"params": mt.Parameters(psi=mt.Gaussian(1, 0.1))},
        {"start": mt.Start(gtp=5)},
        {"times": [0, 10]},
        {"tol": 1e-3},
        {"events": [mt.Dilute(1, 0.5)]},
        {"measures": None},
        {"measures": {"period": partial(mt.measures.period, variable="p")}},
        {"measures": {"period": lambda run: 1}},
    ],
)
def test_a_store_of_other_inputs_is_refused_and_left_alone(other, tmp_path):
    arguments = {"over": {"alpha": [1, 2]}, "measures": ["period"], "store": tmp_path}
    mt.sweep(**arguments)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="other inputs"):
        mt.sweep(**arguments | other)
    assert contents(tmp_path) == before


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(ValueError, match="other than a sweep"):
        mt.sweep(**GRID, store=tmp_path)
    assert contents(tmp_path) == {"thesis.tex": b"mine"}


def scaled(factor):
    def measure(run, *, by=factor):
        return by * run.p[0]

    return measure


def holding(thing):
    return lambda run: (thing, 1)[1]


def ramp(changed=1000):
    return np.where(np.arange(2000) == 1000, changed, np.arange(2000))


@dataclass
class Weighted:
    weights: np.ndarray

    def __call__(self, run):
        return self.weights.sum()

    def mean(self, run):
        return self.weights.mean()


def recursive(depth):
    def measure(run, left=depth):
        return measure(run, left - 1) if left else 0

    return measure


def pairs():
    return {
        "lambdas on one line": (lambda run: run.p[0] + 1, lambda run: run.p[0] - 1),
        "keyword-only default": (scaled(1), scaled(2)),
        "long array": (holding(ramp()), holding(ramp(0))),
        "last digit": (holding(np.array([0.1])), holding(np.array([0.1 + 1e-16]))),
        "held function": (holding(scaled(1)), holding(scaled(2))),
        "cached function": (holding(cache(scaled(1))), holding(cache(scaled(2)))),
        "partial": tuple(partial(lambda run, w: w.sum(), w=w) for w in (ramp(), ramp(0))),
        "object": (Weighted(ramp()), Weighted(ramp(0))),
        "method": (Weighted(ramp()).mean, Weighted(ramp(0)).mean),
        "set": (holding(set("abcdef")), holding(set("abcdeg"))),
        "recursion": (recursive(1), recursive(2)),
        "index": (holding(pd.Series(1, ramp())), holding(pd.Series(1, ramp(0)))),
        "coordinate": tuple(
            holding(xr.DataArray([1], {"t": [t]}).to_dataset(name="a")) for t in (0, 1)
        ),
        "rates": (holding(mt.Parameters()), holding(mt.Parameters(lam=0))),
        "own measures": (holding(mt.measures.period), holding(mt.measures.onset)),
    }


@pytest.mark.parametrize("kind", pairs())
def test_a_measure_resumes_its_own_store_and_not_that_of_its_twin(kind, tmp_path):
    first, twin = pairs()[kind]
    sweep = partial(mt.sweep, over={"p": [5]}, times=[0], store=tmp_path)
    made = sweep(measures={"m": first})
    xr.testing.assert_identical(sweep(measures={"m": pairs()[kind][0]}), made)
    with pytest.raises(ValueError, match=r"other inputs \(measures\)"):
        sweep(measures={"m": twin})


def test_a_moved_threshold_is_refused_although_the_points_computed_again_agree(tmp_path):
    old, new = (lambda run: run.p[0] > 12.5), (lambda run: run.p[0] > 13.5)
    grid = mt.sweep(**GRID, measures={"high": old}, store=tmp_path)
    job = Job(
        *mt.vary(), Points(GRID["over"]), protocol(mt.Start(), times=GRID["times"]), {"high": new}
    )
    table = {"high": grid.high.values, "failure": grid.failure.values}
    assert changed_measure(job, table, np.arange(20), same_version=True) is None
    with pytest.raises(ValueError, match=r"other inputs \(measures\)"):
        mt.sweep(**GRID, measures={"high": new}, store=tmp_path)


@pytest.mark.slow
def test_fingerprints_are_the_same_in_another_process():
    code = "import test_store as t; print([t.fingerprint(m) for m, _ in t.pairs().values()])"
    code = f"import sys; sys.path += {[str(Path(__file__).parent), str(TESTS)]}; {code}"
    there = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert there.strip() == str([fingerprint(measure) for measure, _ in pairs().values()])


def outside(run):
    return OUTSIDE["measure"](run.attrs["p"])


@pytest.mark.parametrize(
    "changed", [lambda p: p * 1.000001, lambda p: min(p, 19), "{} µM".format, lambda p: p / 0]
)
def test_a_change_that_no_fingerprint_sees_is_found_by_computing(changed, tmp_path):
    OUTSIDE["measure"] = float
    mt.sweep(**GRID, measures=[outside], store=tmp_path)
    (tmp_path / "chunk-3.npz").unlink()
    before = contents(tmp_path)
    OUTSIDE["measure"] = changed
    with pytest.raises(ValueError, match="the measure outside gave other values"):
        mt.sweep(**GRID, measures=[outside], store=tmp_path)
    assert contents(tmp_path) == before


def test_a_store_of_another_version_allows_for_its_solver_and_no_more(tmp_path):
    sweep = partial(mt.sweep, **GRID, measures=[outside], store=tmp_path)
    OUTSIDE["measure"] = float
    made = sweep()
    manifest = tmp_path / "sweep.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"mtcore_version": "0.0"}))
    OUTSIDE["measure"] = lambda p: p + 0.005
    xr.testing.assert_identical(sweep(), made)
    OUTSIDE["measure"] = lambda p: min(p, 19)
    with pytest.warns(UserWarning, match="outside differs from the store at 1 of 5"):
        sweep()
    OUTSIDE["measure"] = lambda p: 1.1 * p
    with pytest.raises(ValueError, match="gave other values"):
        sweep()


@pytest.mark.parametrize("error", [MemoryError(), URLError("down"), ModuleNotFoundError("numba")])
def test_a_failure_of_the_machine_is_tried_again(error, tmp_path):
    def failing(p):
        if p == 7:
            raise error
        return p

    OUTSIDE["measure"] = failing
    with pytest.warns(UserWarning, match="1 of 20 points failed"):
        mt.sweep(**GRID, measures=[outside], store=tmp_path)
    assert len(list(tmp_path.glob("chunk-*"))) == 19
    OUTSIDE["measure"] = float
    grid = mt.sweep(**GRID, measures=[outside], store=tmp_path)
    assert list(grid.outside) == list(GRID["over"]["p"])


def test_a_memory_error_that_format_1_stored_is_tried_again(tmp_path):
    store = shutil.copytree(FORMATS / "store-1", tmp_path / "store")
    np.savez(store / "chunk-1.npz", failure=["MemoryError: Unable to allocate 1 GiB"])
    assert mt.sweep(over={"p": [5, 10]}, times=[0, 1, 2], store=store).p.notnull().all()


@pytest.fixture(scope="module")
def one_chunk(tmp_path_factory):
    """Its arrays are longer than what zipfile reads ahead."""
    store = Store.__new__(Store)
    store.folder = tmp_path_factory.mktemp("store")
    arrays = {"failure": np.array(["", "no"]), "p": np.arange(1200.0).reshape(2, -1), "q": [1, 2]}
    store.save(0, arrays)
    return store, arrays, (store.folder / "chunk-0.npz").read_bytes()


def assert_whole_or_missing(one_chunk, position, bits):
    store, arrays, content = one_chunk
    damaged = bytearray(content)
    damaged[position] ^= bits
    (store.folder / "chunk-0.npz").write_bytes(damaged)
    if (chunk := store.load(0)) is not None:  # some bytes, such as a date's, mean nothing
        np.testing.assert_equal(chunk, arrays)
    return chunk is not None


def test_no_flipped_byte_gives_a_wrong_chunk(one_chunk):
    assert assert_whole_or_missing(one_chunk, 0, 0)
    for position in range(-500, 500):
        for bits in (0x01, 0x40, 0xFF):
            assert_whole_or_missing(one_chunk, position, bits)


@given(st.data(), st.integers(1, 255))
def test_nor_does_any_other(one_chunk, data, bits):
    assert_whole_or_missing(one_chunk, data.draw(st.integers(0, len(one_chunk[2]) - 1)), bits)


@pytest.mark.parametrize("text", ["", "[]", '{"mtcore_format": 1, "chunk": 0, "inputs": {}}'])
def test_a_damaged_manifest_is_refused(text, tmp_path):
    (tmp_path / "sweep.json").write_text(text)
    with pytest.raises(ValueError, match="cannot read"):
        mt.sweep(**GRID, store=tmp_path)


def test_a_rate_that_format_1_lacks_is_at_its_default(tmp_path):
    store = shutil.copytree(FORMATS / "store-1", tmp_path / "store")
    with pytest.raises(ValueError, match=r"other inputs \(lag, sites\)"):
        mt.sweep(*mt.vary(lag=1, sites=2), {"p": [5, 10]}, times=[0, 1, 2], store=store)


def added(run, *, extra=(1.0, 2.0)):
    return run.attrs["p"] + sum(extra)


def test_a_store_of_format_2_still_opens(tmp_path):
    store = shutil.copytree(FORMATS / "store-2", tmp_path / "store")
    before = contents(store)
    grid = mt.sweep(over={"p": [5, 10]}, times=[0, 1], measures=[added], store=store)
    assert list(grid.added) == [8, 13]
    assert contents(store) == before


@pytest.mark.parametrize("name", [".DS_Store", "Thumbs.db"])
def test_what_a_file_browser_leaves_in_a_folder_does_not_count(name, tmp_path):
    (tmp_path / name).write_text("icons")
    mt.sweep(over={"p": [5]}, t_end=1, store=tmp_path)
    assert (tmp_path / name).read_text() == "icons" and (tmp_path / "chunk-0.npz").exists()
