"""The notebook runner, on toy notebooks."""

import errno
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mtcore import compendium
from mtcore.cli import main
from mtcore.cli.figures import parameter_value

PRELUDE = "import os, pathlib, sys, time\nout = pathlib.Path(os.environ['MTCORE_FIGURES'])"


def write_notebook(path, parameters, body):
    cells = [
        new_markdown_cell("# A toy"),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        new_code_cell(PRELUDE),
        new_code_cell(body),
        new_code_cell("raise SystemError", metadata={"tags": ["skip-execution", "nbval-skip"]}),
    ]
    kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernelspec}), path)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    root = tmp_path / "a {checkout} $HOME"
    notebooks = root / "notebooks"
    notebooks.mkdir(parents=True)
    (notebooks / "data.csv").write_text("1,2\n")
    write_notebook(
        notebooks / "01_rates.ipynb",
        "alpha = 2.5  # at p = 5\nlabel: str = 'a'\ngrid = [1]",
        "(out / 'fig01.png').write_text(repr((alpha, label, grid)));",
    )
    write_notebook(
        notebooks / "02_data.ipynb",
        "kappa = 1",
        "print('one', flush=True)\nprint(time.time(), file=sys.stderr, flush=True)\nprint('two')\n"
        "(out / 'fig02.png').write_text(pathlib.Path('data.csv').read_text())\n"
        "(out / 'fig02.txt').write_text(sys.prefix + os.environ['OPENBLAS_NUM_THREADS']);",
    )
    monkeypatch.setattr(compendium, "CHECKOUT", root)
    monkeypatch.setattr(compendium, "NOTEBOOKS", notebooks)
    monkeypatch.chdir(root)
    return root


@pytest.mark.slow
def test_a_plain_run_refreshes_notebooks_and_a_second_changes_nothing(checkout, monkeypatch):
    monkeypatch.chdir("notebooks")
    before = nbformat.read("02_data.ipynb", 4)
    assert main(["figures"]) == 0
    first = contents(checkout / "notebooks"), contents(checkout / "figures")
    assert sorted(first[1]) == ["fig01.png", "fig02.png", "fig02.txt"]
    assert first[1]["fig02.png"] == b"1,2\n"
    after = nbformat.read("02_data.ipynb", 4)
    assert [(c.id, c.metadata) for c in after.cells] == [(c.id, c.metadata) for c in before.cells]
    assert [output.text for output in after.cells[3].outputs] == ["one\ntwo\n"]
    assert sorted(after.metadata) == ["kernelspec", "language_info"]
    assert "version" not in after.metadata.language_info

    assert main(["figures"]) == 0
    assert (contents(checkout / "notebooks"), contents(checkout / "figures")) == first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failure", "message"),
    [("raise ValueError('too\\nfast')", "ValueError: too fast"), ("os._exit(1)", "Kernel died")],
)
def test_a_failure_is_named_and_harms_nothing(checkout, capfd, failure, message):
    broken = checkout / "notebooks" / "00_broken.ipynb"
    write_notebook(broken, "", f"(out / 'fig00.png').write_text('half')\n{failure}")
    source = broken.read_bytes()
    (checkout / "figures").mkdir()
    (checkout / "figures" / "fig00.png").write_text("old")

    assert main(["figures", "0", "1"]) == 1
    errors = capfd.readouterr().err
    assert "00_broken.ipynb failed" in errors.splitlines()[-1]
    assert message in errors.splitlines()[-1]
    assert "Traceback" not in errors
    assert contents(checkout / "figures") == {"fig00.png": b"old", "fig01.png": b"(2.5, 'a', [1])"}
    assert broken.read_bytes() == source


def test_parameters_reach_those_that_have_them_and_spare_the_paper(checkout, capsys):
    before = contents(checkout / "notebooks")
    values = ["-p", "alpha", "-1e-3", "-p", "label", 'µ "b"', "-p", "grid", "1,2"]
    assert main(["figures", *values]) == 0
    figure = checkout / "figures-custom" / "fig01.png"
    assert figure.read_text() == repr((-1e-3, 'µ "b"', [1, 2]))
    assert "without alpha, which they do not have: 02_data" in capsys.readouterr().err
    assert not (checkout / "figures").exists()
    assert contents(checkout / "notebooks") == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-p alhpa 1", "no parameter 'alhpa'; the nearest is 'alpha'"),
        ("-p KAPPA 1", "the nearest is 'kappa'"),
        ("2 -p alpha 1", "no parameter 'alpha'"),
        ("-p alpha 1 --out figures", "would overwrite the paper's figures"),
        ("-p alpha 1 --out notebooks/../figures/", "would overwrite the paper's figures"),
        ("-p file none.csv", "there is no file"),
        ("1 7", "no notebook 7; choose from 1, 2"),
        ("--out notebooks/data.csv", "data.csv"),
    ],
)
def test_a_bad_request_is_refused_before_anything_runs(checkout, capsys, arguments, message):
    assert main(["figures", *arguments.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert os.listdir(checkout) == ["notebooks"]


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("names", "WT", ["WT"]),
        ("names", "1.50", ["1.50"]),
        ("names", "['WT', 7]", ["WT", "7"]),
        ("names", "None", None),
        ("file", "None", None),
        ("file", "2024", "2024"),
        ("layout", "'2024'", "2024"),
        ("file", "data.csv", "notebooks/data.csv"),
    ],
)
def test_names_and_paths_are_text(checkout, name, text, value):
    (checkout / "2024").touch()
    if isinstance(value, str):
        value = str(checkout / value)
    assert parameter_value(name, text) == value


def test_a_path_is_relative_to_the_user_and_one_value_is_a_list_of_one(checkout, monkeypatch):
    write_notebook(
        checkout / "notebooks" / "03_fit.ipynb",
        "file = None\nnames = None\ntubulin = [50, 100]",
        "(out / 'read.txt').write_text(repr((open(file).read(), names, tubulin)))",
    )
    monkeypatch.chdir(checkout.parent)
    Path("data.csv").write_text("mine")
    command = "figures 3 -p file data.csv -p names WT -p tubulin 20"
    assert main(command.split()) == 0
    assert Path("figures-custom/read.txt").read_text() == repr(("mine", ["WT"], [20]))


def test_a_notebooks_files_are_replaced_together(checkout, capsys, monkeypatch):
    def replace(source, target, real=os.replace):
        if Path(target).name == "fig02.txt":
            raise PermissionError(13, "in use")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    (checkout / "out").mkdir()
    (checkout / "out" / "fig02.png").write_text("old")
    assert main(["figures", "2", "--out", "out"]) == 1
    assert (checkout / "out" / "fig02.png").read_text() == "old"
    assert "fig02.txt cannot be written" in capsys.readouterr().err


@pytest.mark.slow
def test_a_scratch_file_that_cannot_be_removed_fails_nothing(checkout, monkeypatch, tmp_path):
    def unlink(path, *, dir_fd=None, real=os.unlink):
        if str(path).endswith("held"):  # as Windows answers for a file that is open
            raise OSError(errno.EBUSY, "in use")
        real(path, dir_fd=dir_fd)

    monkeypatch.setattr(os, "unlink", unlink)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    hold = "pathlib.Path(os.environ['IPYTHONDIR'], 'held').touch()\n(out / 'fig03.png').touch()"
    write_notebook(checkout / "notebooks" / "03_holds.ipynb", "", hold)
    assert main(["figures", "3"]) == 0
    assert list(tmp_path.glob("*/held")) and (checkout / "figures" / "fig03.png").exists()


def test_the_papers_figures_are_known_from_outside_and_through_a_link(checkout, monkeypatch, links):
    (checkout / "figures").mkdir()
    monkeypatch.chdir(checkout.parent)
    Path("link").symlink_to(checkout / "figures")
    assert compendium.output_folder(None, custom=False) == checkout.parent / "figures"
    with pytest.raises(ValueError, match="overwrite"):
        compendium.output_folder(Path("link"), custom=True)


def test_the_kernel_is_this_python_whatever_else_is_installed(checkout, tmp_path, monkeypatch):
    decoy = tmp_path / "jupyter" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "Other"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("PATH", os.defpath)
    before = contents(checkout / "notebooks")
    assert main(["figures", "--out", "elsewhere", "2"]) == 0
    assert (checkout / "elsewhere" / "fig02.txt").read_text() == f"{sys.prefix}1"
    assert contents(checkout / "notebooks") == before


def test_an_edit_saved_during_the_run_is_kept(checkout):
    notebook = checkout / "notebooks" / "03_edited.ipynb"
    write_notebook(notebook, "", "pathlib.Path('03_edited.ipynb').write_text('edited')")
    assert main(["figures", "3"]) == 0
    assert notebook.read_text() == "edited"


@pytest.mark.slow
def test_ctrl_c_leaves_no_kernel_file_or_traceback(checkout):
    notebooks = checkout / "notebooks"
    stubborn = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"
    stubborn += "(out / 'half.png').touch()\npathlib.Path('started').touch()\ntime.sleep(600)"
    for number in (3, 4, 5):
        write_notebook(notebooks / f"0{number}_slow.ipynb", "", stubborn)
    script = (
        "import pathlib, sys\nfrom mtcore import cli, compendium\n"
        "compendium.NOTEBOOKS = pathlib.Path('notebooks').resolve()\n"
        "sys.exit(cli.main(['figures', '3', '4', '5', '--out', 'figures']))"
    )
    command = subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True)
    try:
        while not (notebooks / "started").exists():
            assert command.poll() is None
            time.sleep(0.05)
        kernels = psutil.Process(command.pid).children()
        command.send_signal(signal.SIGINT)
        errors = command.communicate(timeout=120)[1]
    finally:
        command.kill()
    assert command.returncode == 130
    assert errors.splitlines()[-1] == "mtcore: interrupted"
    assert "Traceback" not in errors
    assert kernels and not any(kernel.is_running() for kernel in kernels)
    assert contents(checkout / "figures") == {}


def test_copying_brings_the_data_and_overwrites_nothing(checkout, capsys):
    (checkout / "notebooks" / ".ipynb_checkpoints").mkdir()
    mine = checkout / "my" / "copy"
    assert main(["notebooks", str(mine)]) == 0
    assert sorted(contents(mine)) == ["01_rates.ipynb", "02_data.ipynb", "data.csv"]
    (mine / "01_rates.ipynb").write_text("edited")
    (mine / "data.csv").unlink()
    assert main(["notebooks", str(mine)]) == 0
    assert (mine / "01_rates.ipynb").read_text() == "edited"
    assert (mine / "data.csv").exists()
    assert "left alone: 01_rates.ipynb, 02_data.ipynb" in capsys.readouterr().out


@pytest.mark.slow
def test_a_figure_of_the_users_is_set_aside(checkout, capsys):
    (checkout / "talk").mkdir()
    (checkout / "talk" / "fig01.png").write_text("mine")
    for alpha in "12":
        assert main(["figures", "1", "--out", "talk", "-p", "alpha", alpha]) == 0
    assert [path.read_text() for path in checkout.glob("talk/set-aside-*/*")] == ["mine"]
    assert capsys.readouterr().out.count("Moved") == 1


@pytest.mark.slow
def test_a_copy_that_fails_half_way_leaves_no_cut_notebook(tmp_path):
    code = """import resource, sys
from mtcore.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
sys.exit(main(["notebooks", sys.argv[1]]))"""
    assert subprocess.run([sys.executable, "-c", code, tmp_path]).returncode == 2
    assert os.listdir(tmp_path) == []

    # As an earlier release left them.
    whole = contents(compendium.NOTEBOOKS)
    cut = {name: whole[name][:1000] for name in ("03_oscillations.ipynb", "synthetic_plate.csv")}
    for name, content in cut.items():
        (tmp_path / name).write_bytes(content)
    assert main(["notebooks", str(tmp_path)]) == 0
    assert (contents(tmp_path), contents(tmp_path / "set-aside-1")) == (whole, cut)
