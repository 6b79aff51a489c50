"""A progress bar that appears only once the work has turned out to be long."""

import time
from typing import Any

QUIET_SECONDS = 0.5


class Progress:
    def __init__(self, description: str, total: float | None, unit: str, show: bool = True) -> None:
        self.options = {"desc": description, "total": total, "unit": f" {unit}"}
        self.show, self.began = show, time.monotonic()
        self.bar: Any = None

    def __call__(self, done: float) -> None:
        # Made late, because making a bar takes as long as a whole run.
        if self.bar is None and self.show and time.monotonic() - self.began >= QUIET_SECONDS:
            from tqdm import tqdm

            scaled = isinstance(done, float)
            self.bar = tqdm(initial=done, unit_scale=scaled, mininterval=0.5, **self.options)
        if self.bar is not None:
            self.bar.update(done - self.bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self.bar is not None:
            self.bar.close()
