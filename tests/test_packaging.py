"""What is shipped, and the files that repeat pyproject.toml."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from mtcore.version import __version__

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LOCK = (ROOT / "requirements.lock").read_text().splitlines()
LINUX = {"sys_platform": "linux", "platform_machine": "x86_64"}
INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}


def requirements(*extras):
    optional = [line for extra in extras for line in PROJECT["optional-dependencies"][extra]]
    return PROJECT["dependencies"] + optional


def specifiers(lines, system=LINUX):
    found = defaultdict(SpecifierSet)
    for each in map(Requirement, lines):
        if each.marker is None or each.marker.evaluate(system):
            found[canonicalize_name(each.name)] &= each.specifier
    return found


def file_names(folder):
    return sorted(path.name for path in folder.glob("[!.]*") if path.is_file())


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_conda_environment_is_in_step():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *packages, pip, project = environment["dependencies"]
    assert python == PROJECT["requires-python"].replace(">=", "python=")
    assert specifiers(packages) == specifiers(requirements("lab", "dask"))
    assert (pip, project) == ("pip", {"pip": ["-e ."]})
    assert environment["channels"] == ["conda-forge", "nodefaults"]


@pytest.mark.parametrize("system", [LINUX, INTEL_MAC], ids=["Linux", "Intel Mac"])
def test_the_lock_satisfies_every_requirement(system):
    locked = specifiers(LOCK, system)
    assert ("0.62.1" in locked["numba"]) == (system == INTEL_MAC)  # its last wheel
    for name, wanted in specifiers(requirements(*PROJECT["optional-dependencies"]), system).items():
        assert name in locked, f"{name} is not locked; docs/contributing.md says how to do it"
        [pin] = locked[name]
        assert pin.version in wanted, f"{name}{pin} is locked, but {wanted} is required"


def test_the_lock_holds_only_names_versions_and_markers():
    for line in LOCK:
        assert re.fullmatch(r"[a-z0-9-]+==[\w.]+( ; [^#/]+)?", line)


def test_the_citation_has_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == __version__


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the wheel installed in it, built by way of the sdist."""
    source, dist, site = (tmp_path_factory.mktemp(name) for name in ("source", "dist", "site"))
    for folder in ("mtcore", "mtplate", "notebooks"):
        shutil.copytree(ROOT / folder, source / folder)
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    (source / "notebooks" / "extra.csv").write_text("1,2\n")
    (source / "notebooks" / ".ipynb_checkpoints").mkdir(exist_ok=True)
    (source / "notebooks" / ".ipynb_checkpoints" / "01_old.ipynb").write_text("{}")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", dist, source)
    [wheel] = dist.glob("*.whl")
    run(sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--target", site, wheel)
    return site


def run_installed(site, folder, *arguments, command="mtcore"):
    env = os.environ | {"PYTHONPATH": str(site)}
    run(sys.executable, site / "bin" / command, *arguments, cwd=folder, env=env)


def test_the_wheel_copies_out_its_notebooks_and_data(site, tmp_path):
    shipped = sorted([*file_names(ROOT / "notebooks"), "extra.csv"])
    assert "bibliography.md" in shipped, "the notebooks link to it"
    assert sorted(os.listdir(site / "mtcore" / "notebooks")) == shipped
    run_installed(site, tmp_path, "notebooks", "mine")
    assert sorted(os.listdir(tmp_path / "mine")) == shipped


def test_the_wheel_makes_a_figure_and_leaves_itself_alone(site, tmp_path):
    notebooks = site / "mtcore" / "notebooks"
    before = {path: path.stat().st_mtime_ns for path in notebooks.iterdir()}
    run_installed(site, tmp_path, "figures", "1")
    assert (tmp_path / "figures" / "fig01.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "figures" / "fig01.pdf").read_bytes().startswith(b"%PDF")
    assert {path: path.stat().st_mtime_ns for path in notebooks.iterdir()} == before


def test_the_wheel_summarises_a_plate(site, tmp_path):
    plate = site / "mtcore" / "notebooks" / "synthetic_plate.csv"
    run_installed(site, tmp_path, "summarise", plate, command="mtplate")
    assert (site / "mtplate" / "analysis.py").exists()
    assert (tmp_path / "summary" / "summary.csv").read_text().startswith("curve,lag_time")
