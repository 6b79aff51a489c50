"""Tell the second half of a double click from a new click."""

from datetime import datetime, timedelta

from IPython import get_ipython

DOUBLE_CLICK = timedelta(seconds=0.7)


class DoubleClicks:
    """A click waits while the kernel is busy, so only the browser's clock says when it was made."""

    def __init__(self) -> None:
        self.last: datetime | None = None

    def is_the_second(self) -> bool:
        kernel = getattr(get_ipython(), "kernel", None)
        header = kernel.get_parent().get("header", {}) if kernel else {}
        if header.get("msg_type") != "comm_msg":  # a program has clicked
            return False
        before, self.last = self.last, header["date"]
        return before is not None and header["date"] - before < DOUBLE_CLICK
