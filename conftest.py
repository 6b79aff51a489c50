"""What both pytest and nbval need."""

import os
from tempfile import TemporaryDirectory


def pytest_configure(config):
    # No test may touch the committed figures, or read the user's IPython start-up files.
    scratch = TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ["MTCORE_FIGURES"] = scratch.name
    os.environ["IPYTHONDIR"] = os.environ.get("MTCORE_TEST_IPYTHONDIR", scratch.name)
    os.environ.pop("MPLBACKEND", None)


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        # Progress bars depend on the machine's speed, and nbval ignores only PNG and JPEG images.
        collector.skip_compare += ("stderr", "image/gif")
