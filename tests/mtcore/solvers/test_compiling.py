import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mtcore

PROBE = """
from .compiling import jit
from .probe_helper import constant


@jit
def answer():
    return constant()
"""
HELPER = """
from .compiling import inner


@inner
def constant():
    return {}
"""


@pytest.mark.slow
def test_a_change_in_another_file_recompiles_and_only_compiling_is_announced(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(mtcore.__file__).parent, tmp_path / "mtcore", ignore=ignored)
    (package / "solvers" / "probe.py").write_text(PROBE)
    code = "from mtcore.solvers.probe import answer; print(answer())"

    def run(value):
        (package / "solvers" / "probe_helper.py").write_text(HELPER.format(value))
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        return int(done.stdout), "is compiling" in done.stderr

    assert [run(1), run(1), run(22)] == [(1, True), (1, False), (22, True)]


@pytest.mark.slow
def test_the_papers_model_loads_no_extension():
    code = "import sys, mtcore as mt; mt.simulate(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mtcore.solvers.characteristics" in loaded
    assert "mtcore.solvers.extended" not in loaded


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_to_its_end_does_not_stop_a_run(tmp_path):
    code = """import resource, mtcore as mt
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
print(mt.simulate(method="upwind", cell=2).p.values[0])"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"5.0"
    assert list(tmp_path.rglob("*.nbi")) and not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_means_compiling_again_once(ending, tmp_path):
    code = """import numpy as np
from mtcore.solvers.characteristics.seed import on_nodes
print(on_nodes(np.array([0.25]), np.ones(1), 2, np.zeros(1, int)))"""

    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", code]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.stdout.strip() == "[0.75 0.25]", done.stderr
        return "is compiling" in done.stderr

    assert compiles()
    for kept in (0, 100):
        [file] = tmp_path.rglob(f"*.{ending}")
        file.write_bytes(file.read_bytes()[:kept])
        assert compiles()
    assert not compiles()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="Windows has no alarm")
@pytest.mark.parametrize("kind", [TimeoutError, OSError])
def test_an_alarm_during_a_kernel_reaches_the_program(kind):
    def ring(*_):
        raise kind("the alarm")

    mtcore.simulate(method="upwind", t_end=0.1)
    before = signal.signal(signal.SIGALRM, ring)
    try:
        with pytest.raises(kind, match="the alarm"):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            mtcore.simulate(method="upwind", t_end=30)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@pytest.mark.slow
def test_the_solver_runs_if_numba_drops_its_private_option(tmp_path):
    code = """from numba.core.cpu import _options_mixin
del _options_mixin._nrt
import mtcore as mt
from mtcore.solvers.compiling import NO_COUNTING
print(NO_COUNTING, mt.simulate(t_end=2).p.values[-1])"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    options, p = subprocess.check_output([sys.executable, "-c", code], env=environment).split()
    assert options == b"{}" and float(p) == pytest.approx(mtcore.simulate(t_end=2).p.values[-1])
