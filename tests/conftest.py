from contextlib import suppress

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def caseless(tmp_path):
    """A folder on a disk that ignores case, as those of Windows and macOS do."""
    if not tmp_path.with_name(tmp_path.name.upper()).exists():
        pytest.skip("this disk tells upper case from lower")
    return tmp_path


@pytest.fixture
def links(tmp_path_factory):
    link = tmp_path_factory.mktemp("links") / "link"
    with suppress(OSError):
        link.symlink_to("nowhere")
    if not link.is_symlink():
        pytest.skip("this user cannot make symbolic links")
