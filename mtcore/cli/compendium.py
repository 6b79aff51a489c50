"""Find, run and copy the notebooks."""

import ast
import difflib
import logging
import os
import subprocess
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from tqdm import tqdm

from ..files import write_atomically
from ..outputs import deliver, digest, holds, replace_keeping

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the notebooks inside the package; a checkout keeps them beside it.
CHECKOUT = None if (PACKAGE / "notebooks").is_dir() else PACKAGE.parent
NOTEBOOKS = (CHECKOUT or PACKAGE) / "notebooks"

# There is one kernel per core already.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
LONGEST_SOCKET_PATH = 100  # macOS allows 104 bytes, and Linux 108

# Failures are returned to the caller, so papermill need not print them too.
logging.getLogger("papermill").addHandler(logging.NullHandler())


def find_notebooks(numbers: Sequence[int] = ()) -> list[Path]:
    """The notebooks with these numbers, or all of them."""
    notebooks = sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
    if not notebooks:
        raise FileNotFoundError(f"there are no notebooks in {NOTEBOOKS}; reinstall mtcore")
    known = [int(path.name[:2]) for path in notebooks]
    for number in numbers:
        if number not in known:
            choices = ", ".join(map(str, known))
            raise ValueError(f"there is no notebook {number}; choose from {choices}")
    return [path for path in notebooks if not numbers or int(path.name[:2]) in numbers]


def copy_notebooks(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks and their data files. Return those copied and those already there."""
    files = {path.name: path.read_bytes() for path in NOTEBOOKS.glob("[!.]*") if path.is_file()}
    broken = sorted(name for name in files if is_cut_off(folder / name, files[name]))
    kept = sorted(name for name in files if os.path.lexists(folder / name) and name not in broken)
    copied = {name: files[name] for name in sorted(files) if name not in kept}
    for line in replace_keeping(folder, copied, broken):
        print(f"{line} (cut off by an earlier copy)")
    return [folder / name for name in copied], [folder / name for name in kept]


def is_cut_off(copy: Path, original: bytes) -> bool:
    """Whether a file is what an earlier release left when its copying failed half way."""
    content = copy.read_bytes() if copy.is_file() else original
    if copy.suffix == ".ipynb":  # that release's notebook began and ended as this one does
        return original.startswith(content[:10]) and not content.rstrip().endswith(b"\n}")
    return content != original and original.startswith(content) and not content.endswith(b"\n")


def parameters_of(notebook: Path) -> dict[str, ast.expr | None]:
    """The names that a notebook's parameters cell assigns, each with its default."""
    # papermill's own inspection misses any line with a second "=", even in its comment.
    try:
        cells = nbformat.read(notebook, as_version=4).cells
        tagged = [cell.source for cell in cells if "parameters" in cell.metadata.get("tags", [])]
        statements = ast.parse("\n".join(tagged)).body
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"cannot read the parameters of {notebook.name}: {error}") from error
    return {
        node.id: getattr(statement, "value", None)
        for statement in statements
        for node in ast.walk(statement)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }


def share_parameters(
    notebooks: Sequence[Path], parameters: Mapping[str, Any]
) -> dict[Path, dict[str, Any]]:
    """Give each notebook the parameters that it has, and refuse a name that none has."""
    defaults = {path: parameters_of(path) if parameters else {} for path in notebooks}
    known = {name.lower(): name for name in sorted(set().union(*defaults.values()))}
    shares: dict[Path, dict[str, Any]] = {path: {} for path in notebooks}
    for name, value in parameters.items():
        takers = [path for path in notebooks if name in defaults[path]]
        if not takers:
            nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)
            hint = f"the nearest is {known[nearest[0]]!r}" if nearest else "they take none"
            raise ValueError(f"the chosen notebooks have no parameter {name!r}; {hint}")
        is_single = isinstance(value, str | int | float)
        for path in takers:
            is_one_of_a_list = isinstance(defaults[path][name], ast.List) and is_single
            shares[path][name] = [value] if is_one_of_a_list else value
    return shares


def working_checkout() -> Path | None:
    """The checkout, if mtcore is installed from it in editable mode and is run within it."""
    return CHECKOUT if CHECKOUT and holds(CHECKOUT, [Path.cwd()]) else None


def output_folder(out: Path | None, custom: bool) -> Path:
    """Where a run writes. One with `custom` parameters is kept off the paper's figures."""
    base = working_checkout() or Path.cwd()
    folder = (out or base / ("figures-custom" if custom else "figures")).resolve()
    for paper in (base / "figures", (CHECKOUT or base) / "figures"):
        if custom and same_folder(folder, paper):
            raise ValueError(f"-p would overwrite the paper's figures in {paper}; change --out")
    return folder


def same_folder(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def stable_outputs(outputs: Sequence[Any]) -> list[Any]:
    """A cell's outputs without what varies between runs: stderr, widgets and stream chunking.

    Of a widget that comes with a still picture, that picture stays.
    """
    stable: list[Any] = []
    for output in outputs:
        shown = output.get("data", {})
        was_widget = shown.pop("application/vnd.jupyter.widget-view+json", None) is not None
        if (was_widget and "image/png" not in shown) or output.get("name") == "stderr":
            continue
        if stable and output.output_type == stable[-1].output_type == "stream":
            stable[-1].text += output.text
        else:
            stable.append(output)
    return stable


def normalised(executed: nbformat.NotebookNode) -> str:
    """The text of an executed notebook, with no trace of the run or of the machine."""
    for key in ("papermill", "widgets"):
        executed.metadata.pop(key, None)
    executed.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in executed.cells:
        for key in ("papermill", "execution", "ExecuteTime"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = stable_outputs(cell.outputs)
    return nbformat.writes(executed) + "\n"


@dataclass
class Job:
    """One run of one notebook. Afterwards it holds either the `files` written or the `error`."""

    notebook: Path
    parameters: Mapping[str, Any]
    files: list[Path] = field(default_factory=list)
    error: str | None = None
    notes: list[str] = field(default_factory=list)  # of the files that were removed or moved
    process: subprocess.Popen | None = None

    def run(self, out: Path, refresh: bool) -> None:
        try:
            source = self.notebook.read_text(encoding="utf-8")
            # Windows cannot remove a file that the kernel still holds, and that is no failure.
            with TemporaryDirectory(ignore_cleanup_errors=True) as private:
                staging = Path(private, "figures")
                staging.mkdir()
                executed = self.execute(nbformat.reads(source, as_version=4), private, staging)
                made = {file.name: file.read_bytes() for file in sorted(staging.iterdir())}
            code = "\n".join(cell.source for cell in executed.cells if cell.cell_type == "code")
            about = {"inputs": {"code": digest(code.encode())}, "options": self.parameters}
            self.notes = deliver(out, made, self.notebook.stem, about)
            self.files = [out / name for name in made]
            # An edit saved during the run is worth more than fresh outputs.
            if refresh and self.notebook.read_text(encoding="utf-8") == source:
                replace_text(self.notebook, normalised(executed))
        except papermill.PapermillExecutionError as error:
            self.error = f"{error.ename}: {error.evalue} (cell {error.cell_index + 1})"
        except Exception as error:
            self.error = f"{type(error).__name__}: {error}"

    def execute(
        self, notebook: nbformat.NotebookNode, private: str, staging: Path
    ) -> nbformat.NotebookNode:
        job = self

        class Kernel(AsyncKernelManager):
            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                # With no folders to search, "python3" can only be this interpreter.
                self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
                # Kernels that start together can pick the same TCP port, but not the same file.
                if os.name == "posix" and len(private) < LONGEST_SOCKET_PATH - len("/zmq-1"):
                    self.transport, self.ip = "ipc", f"{private}/zmq"
                env = os.environ | ONE_THREAD
                env.update(MTCORE_FIGURES=str(staging), IPYTHONDIR=private)
                env.pop("MPLBACKEND", None)
                options.update(env=env, cwd=job.notebook.parent)
                options.update(stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                await super().start_kernel(**options)
                job.process = getattr(self.provisioner, "process", None)

        options = {"kernel_name": "python3", "language": "python", "kernel_manager_class": Kernel}
        # Jupyter would leave this thread's loop open. On Windows, its sockets need a selector.
        with closing(ensure_event_loop(prefer_selector_loop=True)):
            parameters = dict(self.parameters)
            return papermill.execute_notebook(
                notebook, None, parameters, progress_bar=False, **options
            )


def replace_text(path: Path, text: str) -> None:
    if path.read_text(encoding="utf-8") != text:
        mode = path.stat().st_mode
        write_atomically(path, lambda file: file.write(text.encode()))
        path.chmod(mode)


def run_notebooks(
    parameters: Mapping[Path, Mapping[str, Any]], out: Path, refresh: bool = False
) -> list[Job]:
    """Run each notebook with its parameters, one per core, and move their files into `out`.

    A failure is recorded in its job and leaves the old files alone. With `refresh`, each notebook
    that succeeds is rewritten with its new outputs.
    """
    out.mkdir(parents=True, exist_ok=True)
    jobs = [Job(notebook, own) for notebook, own in parameters.items()]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as pool:
        # The late chapters are the slow ones, and none should be left to run alone at the end.
        futures = [pool.submit(job.run, out.resolve(), refresh) for job in reversed(jobs)]
        try:
            for _ in tqdm(as_completed(futures), "Notebooks", len(jobs), unit="notebook"):
                pass
        finally:
            # After Ctrl-C. Killing is repeated, because a kernel may still be on its way up.
            running = {future for future in futures if not (future.cancel() or future.done())}
            while running:
                for job in jobs:
                    if job.process:
                        job.process.kill()
                running = wait(running, timeout=0.1).not_done
    return jobs
