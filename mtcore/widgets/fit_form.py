"""A form that takes a file, shows what was read, and fits the chosen curves."""

import html
import io
from typing import Any

import ipywidgets as w
import xarray as xr
from matplotlib.figure import Figure

from .. import plot
from ..fitting import Fit, fit
from ..model import RATES, Parameters, vary
from ..reading import read_curves
from .sliders import png, reporting

WIDE = {"description_width": "150px"}
ROLES = ("fixed", "shared", "per curve")


class FitForm(w.VBox):
    """Opens on `curves`, and takes others by upload. The last fit is in `result`."""

    def __init__(
        self, curves: xr.DataArray, params: Parameters, tubulin: Any, roles: dict[str, str]
    ) -> None:
        self.params = params
        self.result: Fit | None = None
        self.upload = w.FileUpload(description="Upload")
        self.reading = {
            "interval": w.Text(
                description="interval (min)", placeholder="from the file", continuous_update=False
            ),
            "table": w.IntText(description="table"),
            "time_unit": w.Dropdown(
                description="unit of time", options=["", "ms", "s", "min", "h", "d"]
            ),
            "decimal": w.Dropdown(description="decimal mark", options=["", ".", ","]),
            "layout": w.Dropdown(description="curves run in", options=["", "columns", "rows"]),
            "encoding": w.Text(
                description="encoding", placeholder="from the file", continuous_update=False
            ),
        }
        self.chosen = w.SelectMultiple(description="curves", rows=8)
        listed = ", ".join(map(str, tubulin)) if isinstance(tubulin, list) else str(tubulin)
        self.tubulin = w.Text(
            listed, description="tubulin (µM)", placeholder="one value, or one per curve"
        )
        self.signal = {
            name: w.Dropdown(description=name, options=["shared", "per_curve"], value=value)
            for name, value in (("offset", "per_curve"), ("scale", "shared"))
        }
        self.guesses, self.roles = {}, {}
        for name, (symbol, unit, *_) in RATES.items():
            if name != "k_gtp":
                label = symbol if unit == "1" else f"{symbol} ({unit})"
                self.guesses[name] = w.FloatText(getattr(params, name), description=label)
                self.roles[name] = w.Dropdown(
                    options=ROLES, value=roles.get(name, "fixed"), layout={"width": "110px"}
                )
        fields = [*self.reading.values(), self.chosen, self.tubulin, *self.signal.values()]
        for field in (*fields, *self.guesses.values()):
            field.style = WIDE
        self.button = w.Button(description="Fit", button_style="primary")
        self.summary, self.read_message, self.fit_message, self.table = (w.HTML() for _ in range(4))
        self.preview, self.picture = (
            w.Image(format="png", layout={"max_width": "100%"}) for _ in range(2)
        )
        rates = [
            w.HBox(pair) for pair in zip(self.guesses.values(), self.roles.values(), strict=True)
        ]
        super().__init__(
            [
                self.upload,
                w.Box(list(self.reading.values()), layout={"flex_flow": "row wrap"}),
                *(self.read_message, self.summary, w.Box([self.preview])),
                w.HBox([w.VBox([self.chosen, self.tubulin, *self.signal.values()]), w.VBox(rates)]),
                *(self.button, self.fit_message, self.table, w.Box([self.picture])),
            ]
        )
        for source in (self.upload, *self.reading.values()):
            source.observe(self.read, "value")
        self.chosen.observe(self.draw_chosen, "value")
        self.button.on_click(self.run)
        self.show(curves)

    def read(self, change: Any = None) -> None:
        if not self.upload.value:
            return
        self.show(None)  # so that a file that is refused never leaves the last one to be fitted
        with reporting(self.read_message):
            file = io.BytesIO(self.upload.value[0].content)
            file.name = self.upload.value[0].name
            options = {name: box.value for name, box in self.reading.items() if box.value}
            if "interval" in options:
                options["interval"] = numbers("interval", options["interval"])[0]
            self.show(read_curves(file, **options))

    def show(self, curves: xr.DataArray | None) -> None:
        self.curves, self.result, self.button.disabled = curves, None, curves is None
        self.summary.value = self.table.value = self.fit_message.value = ""
        self.picture.layout.display = self.preview.layout.display = "none"
        self.chosen.options = ()
        if curves is not None:
            self.chosen.options = self.chosen.value = tuple(map(str, curves.curve.values))
            self.summary.value = html.escape(describe(curves))

    def draw_chosen(self, change: Any = None) -> None:
        if self.curves is not None and self.chosen.value:
            figure = Figure(figsize=(7, 3), dpi=90, layout="constrained")
            plot.curves(self.curves.isel(curve=list(self.chosen.index)), figure.subplots())
            self.preview.value, self.preview.layout.display = png(figure), None

    def run(self, button: Any = None) -> None:
        self.fit_message.value, self.table.value, self.picture.layout.display = (
            "Fitting…",
            "",
            "none",
        )
        self.result = None
        with reporting(self.fit_message):
            picked, amounts = list(self.chosen.index), numbers("tubulin", self.tubulin.value)
            if self.curves is None or not picked:
                raise ValueError("no curve is chosen; choose at least one")
            if len(amounts) == self.curves.sizes["curve"]:
                amounts = [amounts[k] for k in picked]
            if len(amounts) not in (1, len(picked)):
                count = f"{len(amounts)} values for {len(picked)} curves"
                raise ValueError(f"tubulin has {count}; give one each, or one for all")
            params, _ = vary(self.params, **{name: box.value for name, box in self.guesses.items()})
            starts = [vary(p=p, polymer=0)[1] for p in amounts * (len(picked) // len(amounts))]
            shared, per_curve = (
                [n for n, box in self.roles.items() if box.value == role] for role in ROLES[1:]
            )
            signal = {name: box.value for name, box in self.signal.items()}
            self.result = fit(
                self.curves.isel(curve=picked),
                params,
                starts,
                shared,
                per_curve,
                progress=False,
                **signal,
            )
            self.table.value = (
                f"<pre style='line-height:1.3'>{html.escape(repr(self.result))}</pre>"
            )
            self.picture.value = png(plot.fit(self.result, Figure(dpi=90)))
            self.picture.layout.display = None


def numbers(name: str, text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(", ", " ").split() or [""]]
    except ValueError:
        raise ValueError(
            f"{name} is {text!r}; write numbers like 7.5, with spaces between"
        ) from None


def describe(curves: xr.DataArray) -> str:
    t = curves.t.values
    return (
        f"{curves.attrs.get('file', 'curves')}: {curves.sizes['curve']} curves at {len(t)} times, "
        f"from {t[0]:g} to {t[-1]:g} min, with {int(curves.isnull().sum())} gaps"
    )
