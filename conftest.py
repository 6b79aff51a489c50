"""What both pytest and nbval need."""

import os
import signal
from pathlib import Path
from tempfile import TemporaryDirectory

DEPRECATIONS = ("DeprecationWarning", "PendingDeprecationWarning", "FutureWarning")


def pytest_addoption(parser):
    purpose = "make a library's deprecation warning an error, in tests and in notebooks"
    parser.addoption("--deprecations-fail", action="store_true", help=purpose)


def pytest_configure(config):
    # Under a shell's `&` Ctrl-C is ignored, also by the programs that the tests interrupt.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # No test may touch the committed figures, or read the user's IPython start-up files.
    scratch = TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ["MTCORE_FIGURES"] = scratch.name
    os.environ["IPYTHONDIR"] = os.environ.get("MTCORE_TEST_IPYTHONDIR", scratch.name)
    os.environ.pop("MPLBACKEND", None)
    errors = list(DEPRECATIONS) if config.getoption("--deprecations-fail") else []
    for kind in errors:
        config.addinivalue_line("filterwarnings", f"error::{kind}")
    if config.getoption("--nbval", False):
        errors.append("UserWarning")  # a stored notebook keeps no warnings, so it would hide one
    # A notebook runs in a kernel of its own, which begins with the files in this folder.
    startup = Path(scratch.name, "profile_default", "startup")
    startup.mkdir(parents=True)
    lines = [f"__import__('warnings').simplefilter('error', {kind})" for kind in errors]
    for_workers = ",".join(f"error::{kind}" for kind in errors)  # of a large sweep
    lines.append(f"__import__('os').environ['PYTHONWARNINGS'] = {for_workers!r}")
    (startup / "warnings_fail.py").write_text("\n".join(lines))
    if config.getoption("--nbval", False):
        # Showing a figure draws it already. The tests of `mtcore figures` check the files.
        (startup / "no_files.py").write_text("__import__('mtcore').paper.save = lambda *_: None")


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        # Progress bars depend on the machine's speed, and nbval ignores only PNG and JPEG images.
        collector.skip_compare += ("stderr", "image/gif")
