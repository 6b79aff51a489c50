import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import xarray as xr

import mtcore as mt

OVER = {"alpha": [1, 2.5], "kappa": [0.1, 1, 10], "p": [5, 10]}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *args):
        self.submitted += 1
        return super().submit(*args)


def wait_for_chunks(store, count):
    deadline = time.monotonic() + 120
    while len(list(store.glob("chunk-*"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "upwind", "cell": 1},
        {"method": "particles", "filaments": 300, "seed": 4, "histories": 2},
        {"events": [mt.Dilute(1, 0.5), mt.Change(1.5, delta=30)], "times": [0, 1, 2]},
    ],
)
def test_a_point_is_the_single_run(options):
    grid = mt.sweep(mt.Parameters(lam=1), mt.Start(gtp=20), OVER, t_end=2, **options)
    assert grid.capped.dims == ("alpha", "kappa", "p0", "t")
    for alpha, kappa, p in [(1, 10, 5), (2.5, 0.1, 10)]:
        run = mt.simulate(*mt.vary(lam=1, gtp=20, alpha=alpha, kappa=kappa, p=p), 2, **options)
        point = grid.sel(alpha=alpha, kappa=kappa, p0=p)
        xr.testing.assert_equal(point.reset_coords(drop=True), run)
        xr.testing.assert_identical(mt.simulate(**mt.inputs(point)), run)


def test_densities_of_different_reach_share_one_grid():
    grid = mt.sweep(over={"gamma": [1, 9, 5]}, snapshots=[1, 5], cell=1)
    for gamma in grid.gamma.values:
        run = mt.simulate(mt.Parameters(gamma=gamma), snapshots=[1, 5], cell=1)
        xr.testing.assert_equal(
            grid.sel(gamma=gamma, drop=True), run.reindex_like(grid, fill_value=0)
        )


@pytest.mark.parametrize(
    "over",
    [
        {"hits": [1, 3], "k_wear": [0, 0.5], "k_hyd": [0, 5]},
        {"sites": [0, 2], "k_site": [0, 0.1], "n_site": [1, 1.5]},
        {"lag": [0, 0.5], "k_branch": [0, 1e-3], "n_branch": [2, 1]},
    ],
)
def test_the_extensions_can_be_swept_stored_and_repeated(over, tmp_path):
    mt.sweep(over=over, t_end=2, store=tmp_path / "store")
    mt.sweep(over=over, t_end=2, store=tmp_path / "store").to_netcdf(tmp_path / "grid.nc")
    grid = xr.load_dataset(tmp_path / "grid.nc")
    for corner in (0, 1):
        values = {name: axis[corner] for name, axis in over.items()}
        point, run = grid.sel(values), mt.simulate(*mt.vary(**values), 2)
        xr.testing.assert_equal(point.reset_coords(drop=True), run)
        xr.testing.assert_identical(mt.simulate(**mt.inputs(point)), run)
    for name in over:
        assert abs(grid.capped.diff(name)).max() > 0.01


def test_sweeping_gtp_makes_it_finite():
    grid = mt.sweep(over={"gtp": [1, 2]}, events=[mt.Add(0, gtp=1)])
    assert list(grid.gtp.sel(t=0)) == [2, 3]


def test_measures_can_be_kept_instead_of_runs():
    whole = mt.sweep(over=OVER)
    kept = mt.sweep(over=OVER, measures=["period", "regime", mt.measures.mean_cap])
    assert "t" not in kept.dims
    for name in kept.data_vars:
        xr.testing.assert_identical(kept[name], mt.measures.MEASURES[name](whole))
    own = mt.sweep(over=OVER, measures={"last": lambda run: run.p[-1]})
    np.testing.assert_array_equal(own["last"], whole.p.isel(t=-1))


@pytest.mark.parametrize("options", [{}, {"times": [0, 0.1, 1 / 3]}, {"snapshots": [1], "cell": 1}])
def test_a_point_that_kept_only_measures_can_be_repeated(options, tmp_path):
    mt.sweep(over={"p": [5, 6]}, measures=["mean_polymer"], **options).to_netcdf(tmp_path / "s.nc")
    point = xr.load_dataset(tmp_path / "s.nc").sel(p0=6)
    again = mt.simulate(**mt.inputs(point))
    xr.testing.assert_identical(again, mt.simulate(start=mt.Start(p=6), **options))
    assert mt.measures.mean_polymer(again) == point.mean_polymer


@pytest.mark.parametrize("measures", [None, ["period", "regime"]])
def test_a_failed_point_is_nan_with_its_reason_and_a_sweep_saves_whole(measures, tmp_path):
    with pytest.warns(UserWarning, match="2 of 4 points failed") as caught:
        grid = mt.sweep(
            over={"delta": [1e6, 50], "p": [5, 6]}, method="upwind", cell=0.5, measures=measures
        )
    assert len(caught) == 1
    numbers = grid.period if measures else grid.capped
    assert numbers[0].isnull().all()
    assert "steps" in grid.failure[0, 0].item()
    assert (grid.failure[1] == "").all()
    assert (grid.regime[1] != "").all() if measures else numbers[1].notnull().all()
    grid.to_netcdf(tmp_path / "sweep.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "sweep.nc"), grid)


def test_every_point_may_fail():
    with pytest.warns(UserWarning, match="1 of 1"):
        assert mt.sweep(over={"delta": [1e6]}, method="upwind").capped.isnull().all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "over must"),
        ({"over": {"alhpa": [1]}}, "did you mean 'alpha'"),
        ({"over": {"alpha": 1}}, "list of numbers"),
        ({"over": {"alpha": []}}, "list of numbers"),
        ({"over": {"alpha": [1, -1]}}, "alpha is -1"),
        ({"over": {"hits": [1, 1.5]}}, "whole"),
        ({"over": {"lag": [0, 1, 0.5]}, "method": "upwind"}, "has no lag"),
        ({"over": {"alpha": [1, 1]}}, "repeats"),
        ({"over": {"alpha": range(10**12)}}, "measures"),
        ({"over": {"alpha": range(1000), "beta": range(1000)}}, "GB.*measures"),
        ({"over": OVER, "measures": ["perod"]}, "did you mean 'period'"),
        ({"over": OVER, "measures": [lambda run: 1, lambda run: 2]}, "name"),
        ({"over": OVER, "measures": {"alpha": mt.measures.period}}, "name"),
        ({"over": OVER, "executor": 4}, "executor"),
        ({"over": OVER, "store": 4}, "store"),
        ({"over": OVER, "tool": 1}, "did you mean 'tol'"),
        ({"over": OVER, "t_end": -1}, "t_end"),
    ],
)
def test_bad_input_is_refused_before_the_start(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mt.sweep(**arguments)


@pytest.mark.slow
def test_processes_give_the_same_result():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        xr.testing.assert_identical(mt.sweep(over=OVER, executor=pool), mt.sweep(over=OVER))


@pytest.mark.slow
def test_a_large_sweep_goes_to_processes_even_with_a_lambda(monkeypatch):
    monkeypatch.setattr(mt.chunks, "WORTH_PROCESSES", 5)
    grid = mt.sweep(over=OVER, measures={"pid": lambda run: os.getpid(), "period": "period"})
    assert os.getpid() not in grid.pid
    xr.testing.assert_equal(grid.period, mt.measures.period(mt.sweep(over=OVER)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        {"over": {"alpha": [0.75, 2.5, 5], "kappa": [0.1, 1, 10]}, "tol": 1e-3},
        {"over": {"polymer": [5, 0, 2], "gtp": [3, 50], "q": [0, 4]}, "times": [0.25, 3]},
        {"over": {"gamma": [5.4, 500, 1], "lag": [0, 0.5], "p": [30, 5]}, "t_end": 4},
        {
            "over": {"gamma": [1, 1e6, 3], "n": [2, 3, 4]},
            "measures": {"end": lambda run: run.p[-1]},
        },
        {
            "over": {"lam": [0, 3, 8], "delta": [5, 50, 90]},
            "params": mt.Parameters(psi=mt.Gaussian(1, 0.3)),
        },
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_points_solved_together_are_to_the_last_bit_as_if_alone(arguments, monkeypatch):
    monkeypatch.setattr(mt.sweeps.grid, "chunk_size", lambda job: job.points.size)
    alone, drive = [], mt.simulation.solving.refined
    monkeypatch.setattr(mt.simulation.solving, "refined", lambda *a: alone.append(a) or drive(*a))
    together = mt.sweep(**arguments)
    assert len(alone) < together.failure.size
    monkeypatch.setattr(mt.chunks, "WORTH_TOGETHER", np.inf)
    xr.testing.assert_identical(together, mt.sweep(**arguments))


LONG = {"over": {"alpha": np.linspace(1, 4, 40).tolist(), "p": list(range(1, 41))}, "t_end": 11}


@pytest.mark.slow
def test_dask_finishes_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**options, dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, stored_at_kill = next(iter(client.run(os.getpid).values())), []

        def kill():
            wait_for_chunks(tmp_path, 3)
            os.kill(victim, signal.SIGKILL)
            stored_at_kill.append(len(list(tmp_path.glob("chunk-*"))))

        killer = threading.Thread(target=kill)
        killer.start()
        grid = mt.sweep(**LONG, executor=client, store=tmp_path)
        killer.join()
    assert stored_at_kill[0] < len(list(tmp_path.glob("chunk-*")))
    xr.testing.assert_identical(grid, mt.sweep(**LONG))


@pytest.mark.slow
def test_a_sweep_killed_outright_resumes(tmp_path):
    # The child stalls after its tenth chunk, so the kill always comes midway.
    code = f"""import os, sys, time, mtcore as mt
save = mt.store.Store.save
def save_and_stall(self, first, arrays):
    save(self, first, arrays)
    if len(os.listdir(self.folder)) > 10:
        time.sleep(600)
mt.store.Store.save, mt.chunks.WORTH_PROCESSES = save_and_stall, 0
mt.sweep(**{LONG}, store=sys.argv[1])"""
    with subprocess.Popen([sys.executable, "-c", code, tmp_path]) as child:
        try:
            wait_for_chunks(tmp_path, 10)
            workers = psutil.Process(child.pid).children()
        finally:
            child.kill()
    assert workers
    survivors = psutil.wait_procs(workers, timeout=20)[1]
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in survivors)
    damaged = next(tmp_path.glob("chunk-*"))
    damaged.write_bytes(damaged.read_bytes()[:999])
    with Counting() as pool:
        resumed = mt.sweep(**LONG, store=tmp_path, executor=pool)
    assert pool.submitted == 64 - 9
    xr.testing.assert_identical(resumed, mt.sweep(**LONG))


def test_a_worker_ends_with_its_parent_where_getppid_never_changes():
    code = """import multiprocessing, os, time, mtcore.sweeps.chunks as chunks
os.getppid = lambda: 1  # as on Windows
lifeline, parents_end = multiprocessing.Pipe(duplex=False)
chunks.serve(lifeline)
time.sleep(0.2)
print("alive", flush=True)
parents_end.close()
time.sleep(600)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert (done.returncode, done.stdout.strip(), done.stderr) == (1, b"alive", b"")


@pytest.mark.slow
def test_ctrl_c_stops_the_threads():
    code = """import mtcore as mt
mt.sweep(over={"p": [4, 5, 6]}, method="particles", t_end=5000,
         measures={"a": print}, executor=print("ready", flush=True))"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@pytest.mark.parametrize("text_at", [[1], [2, 3], [130], range(2, 131)])
def test_a_measure_that_gives_text_anywhere_gives_text(text_at, tmp_path):
    def mixed(run):
        return "none" if run.attrs["p"] in text_at else run.attrs["p"] / 3

    arguments = {"over": {"p": range(1, 131)}, "times": [0], "measures": [mixed]}
    grid = mt.sweep(**arguments, store=tmp_path / "store")
    assert list(grid.mixed.values) == [
        "none" if p in text_at else str(p / 3) for p in range(1, 131)
    ]
    xr.testing.assert_identical(mt.sweep(**arguments, store=tmp_path / "store"), grid)
    grid.to_netcdf(tmp_path / "grid.nc")


def test_a_measure_may_have_the_name_of_a_rate_that_is_not_swept():
    point = mt.sweep(over={"p": [6]}, measures={"lag": lambda run: run.p[0]}).sel(p0=6)
    assert (point["lag"], mt.inputs(point)["params"].lag) == (6, 0)


@pytest.mark.slow
def test_a_large_sweep_runs_inside_a_pools_worker():
    code = """import multiprocessing, mtcore as mt
def work():
    return mt.sweep(over={"p": range(4000)}, times=[0], refine=False).p.sum().item()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(work))"""
    assert float(subprocess.check_output([sys.executable, "-c", code])) == sum(range(4000))
