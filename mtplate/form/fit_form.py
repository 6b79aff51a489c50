"""A form that takes a file and its layout, shows what was read, and fits the chosen curves."""

import base64
import html
import io
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import ipywidgets as w
import traitlets
import xarray as xr
from matplotlib.figure import Figure

from mtcore.checks import whole
from mtcore.model import RATES, Parameters, vary, with_unit
from mtcore.widgets.showing import png, reporting, with_still

from .. import plot
from ..analysis import Analysis, analyse, chosen_curves, read_plate
from ..fitting import LOSSES, MECHANISMS
from .clicks import DoubleClicks
from .uploads import Upload, download_link
from .wording import (
    FIELDS,
    HOW_TO_CHOOSE,
    ONLY_A_PICTURE,
    STALE,
    as_plain_text,
    describe,
    in_own_words,
    numbers,
    one_number,
)

WIDE = {"description_width": "150px"}
#: What the form can do with a rate: hold it, or fit one value for all curves, one for each curve,
#: or one for each condition.
ROLES = ("fixed", "shared", "per curve", "per condition")
UNKNOWN = "not known"  # a further role, with which `compare` lets the data choose
NOT_OFFERED = ("k_gtp", "hits", "diffusion")
Source = io.BytesIO | Path | str | None  # text says why a file did not arrive


def text(label: str, hint: str = "from the file") -> w.Text:
    return w.Text(description=label, placeholder=hint, continuous_update=False, style=WIDE)


class NumberText(w.Text):
    """A box for a number that can be emptied, which a `FloatText` cannot."""

    value = traitlets.CUnicode().tag(sync=True)


def menu(label: str, *options: Any) -> w.Dropdown:
    return w.Dropdown(description=label, options=options, style=WIDE)


class FitForm(w.VBox):
    """A form for JupyterLab that reads a plate reader's file, shows its curves, and fits them.

    It offers the choices of `read_curves`, `with_layout`, `contrast`, `fit` and `compare` without
    any code, and gives the tables and pictures as one download. To show it, make it the last line
    of a notebook's cell.

    Parameters
    ----------
    curves : xarray.DataArray
        The curves with which it opens, over `curve` and `t` in minutes. An upload replaces them.
    params : Parameters
        The rates with which its boxes are first filled.
    tubulin : float, list of float or None
        The tubulin in µM: one value for all curves, or one for each. None leaves the box empty. It
        is not used if the curves have their own `tubulin` from a layout.
    roles : dict of str
        What is done with each rate at first: "fixed", "shared", "per curve" or "per condition", as
        in `{"mu": "per curve"}`. A rate that is not named is fixed.

    Attributes
    ----------
    found : Contrast or None
        What the plate shows with no model, once "Fit" has been pressed with a control or with the
        choice "no model".
    result : Fit or None
        The last fit. If the mechanisms were compared, it is that of the best.
    ranking : Ranking or None
        The last comparison of mechanisms.
    """

    def __init__(
        self, curves: xr.DataArray, params: Parameters, tubulin: Any, roles: dict[str, str]
    ) -> None:
        self.params, self.first_curves, self.first_roles = params, curves, roles
        self.file: Source = None
        self.plate_layout: Source = None
        self.is_finished, self.clicks = False, DoubleClicks()
        self.files: dict[str, bytes] = {}
        self.unchosen: set[str] = set()  # the curves that the user has left out
        self.used: dict[str, Any] | None = None  # the settings of the result that is shown
        self.uploads = Upload("Upload", self.take_file), Upload("Layout", self.take_layout)
        self.path = text("or a path", "plate.xlsx")
        self.no_layout = w.Button(description="No layout")
        self.reading = {
            "interval": text(FIELDS["interval"]),
            "table": text("table", "the first that has times"),
            "sheet": text("sheet"),
            "cells": text("cells", "as in B12:CU72"),
            "time_unit": menu(FIELDS["time_unit"], "", "ms", "s", "min", "h", "d"),
            "decimal": menu(FIELDS["decimal"], "", ".", ","),
            "layout": menu(FIELDS["layout"], "", "columns", "rows"),
            "encoding": text("encoding"),
        }
        self.naming = {
            "conditions": text(FIELDS["conditions"], "the layout's column or grid"),
            "doses": text(FIELDS["doses"], "the layout's column or grid"),
            "blanks": text("blanks", "names with commas, or none"),
        }
        self.chosen = w.SelectMultiple(description="curves", rows=8, style=WIDE)
        self.tubulin = w.Text(description="tubulin (µM)", style=WIDE)
        if tubulin is not None:
            amounts = tubulin if isinstance(tubulin, list) else [tubulin]
            self.tubulin.value = " ".join(map(str, amounts))
        offered = [(f"{name}: {known.meaning}", name) for name, known in MECHANISMS.items()]
        offered += [("compare them all", "all"), ("no model: only what the plate shows", "none")]
        self.mechanism = menu("mechanism", ("my own choice of rates", ""), *offered)
        self.mechanism.layout.width = "440px"
        self.control, self.loss = menu("control", ""), menu("loss", *LOSSES)
        self.keep = w.Checkbox(description="keep dead wells", style=WIDE)
        self.dead_time = NumberText(
            "0", description="dead time (min)", placeholder="0", continuous_update=False, style=WIDE
        )
        self.window = text("from (min)", "the first reading"), text("to (min)", "the last reading")
        self.signal = {
            "offset": menu("offset", "per_curve", "shared"),
            "scale": menu("scale", "shared", "scatter", "per_curve"),
        }
        self.guesses, self.roles = {}, {}
        for name, (symbol, unit, *_) in RATES.items():
            if name not in NOT_OFFERED:
                label = with_unit(symbol, unit)
                self.guesses[name] = w.FloatText(
                    getattr(params, name), description=label, style={"description_width": "230px"}
                )
                self.guesses[name].layout.width = "340px"
                self.roles[name] = w.Dropdown(options=ROLES, layout={"width": "120px"})
        self.button = w.Button(description="Fit", button_style="primary")
        self.summary, self.read_message, self.fit_message, self.table = (w.HTML() for _ in range(4))
        self.stale, self.progress, self.progress_box = w.HTML(), w.Output(), w.VBox()
        self.download, self.pictures = w.HTML(), w.VBox(layout={"align_items": "flex-start"})
        self.preview, self.picture = image(), image()
        super().__init__(self.arrange())

        for box in (self.reading | self.naming).values():
            box.observe(self.read, "value")
        self.path.observe(self.take_path, "value")
        self.no_layout.on_click(lambda _: self.take_layout(None))
        self.chosen.observe(self.draw_chosen, "value")
        self.mechanism.observe(self.reset_roles, "value")
        for box in self.guesses.values():
            box.observe(self.hold_typed_rate, "value")
        self.button.on_click(self.run)
        for box in self.fields().values():
            box.observe(self.mark_stale, "value")
        self.reset_roles()
        self.show(curves)

    def arrange(self) -> list[w.Widget]:
        """List the parts of the form from top to bottom.

        :meta private:
        """
        wrap = {"flex_flow": "row wrap"}
        assay = [self.chosen, w.HTML(HOW_TO_CHOOSE, layout={"width": "440px"})]
        assay += [self.tubulin, self.mechanism, self.control, self.dead_time]
        assay += [*self.window, self.loss, *self.signal.values(), self.keep]
        rates = [w.HBox([self.guesses[name], self.roles[name]]) for name in self.roles]
        return [
            w.Box([self.uploads[0], self.path, self.uploads[1], self.no_layout], layout=wrap),
            w.Box(list((self.reading | self.naming).values()), layout=wrap),
            *(self.read_message, self.summary, w.Box([self.preview])),
            w.Box([w.VBox(assay), w.VBox(rates)], layout=wrap),
            *(self.button, self.progress_box, self.fit_message, self.stale),
            *(self.table, self.download),
            *(self.pictures, w.Box([self.picture])),
        ]

    def fields(self) -> dict[str, w.Widget]:
        """Give every field that bears on a result, by its label.

        :meta private:
        """
        boxes = [*(self.reading | self.naming | self.signal | self.guesses).values(), *self.window]
        boxes += [self.chosen, self.tubulin, self.mechanism, self.control, self.dead_time]
        labelled = {box.description: box for box in (*boxes, self.loss, self.keep)}
        return labelled | {f"role of {name}": box for name, box in self.roles.items()}

    def settings(self) -> dict[str, Any]:
        """Give the plate and the value of every field.

        :meta private:
        """
        values = {label: box.value for label, box in self.fields().items()}
        return {"plate": html.unescape(self.summary.value), **values}

    def mark_stale(self, change: Any = None) -> None:
        """Say so, and withhold the download, while the result is not that of the settings.

        :meta private:
        """
        is_stale = bool(self.download.value) and self.used != self.settings()
        self.stale.value, self.download.layout.display = (STALE, "none") if is_stale else ("", None)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        words = "<a still picture; run this cell in JupyterLab for the form>"
        shown = with_still(super()._repr_mimebundle_(**options), self.preview.value, words)
        picture = base64.b64encode(self.preview.value).decode()
        return shown | {"text/html": ONLY_A_PICTURE.format(picture)}

    @property
    def upload(self) -> w.FileUpload:
        """The button that uploads the file of curves.

        :meta private:
        """
        return self.uploads[0].button

    def take_file(self, file: Source) -> None:
        """Read a new file, and forget the choices made for the last, which may be wrong for this.

        :meta private:
        """
        for box in (self.tubulin, self.control, *self.window):
            box.value = ""
        for box in (self.loss, *self.signal.values()):
            box.index = 0
        for name, box in self.guesses.items():
            box.value = getattr(self.params, name)
        self.dead_time.value, self.keep.value, self.unchosen = 0, False, set()
        self.reset_roles()
        dropped = None
        if isinstance(self.file, io.BytesIO | Path):  # any layout was given for that plate
            dropped, self.plate_layout = self.plate_layout, None
        if not isinstance(file, Path):
            self.path.value = ""
        if self.file is not None:
            self.file = "reading…"  # each box that is reset calls `read`
            for box in (self.reading | self.naming).values():
                box.value = ""
        self.file = file
        self.read()
        if isinstance(dropped, io.BytesIO | Path):
            note = (
                f"The layout {html.escape(dropped.name)} is not used; upload it again if it fits."
            )
            self.read_message.value = "<br>".join(filter(None, [self.read_message.value, note]))

    def take_path(self, change: Any) -> None:
        """Read the file whose path has been typed in.

        :meta private:
        """
        if change.new:
            self.take_file(Path(change.new))
            if self.curves is not None:
                self.path.value = ""  # so that the same path can be given again

    def take_layout(self, file: Source) -> None:
        """Apply a new layout to the curves, or take the layout away if `file` is None.

        :meta private:
        """
        self.plate_layout = file
        self.read()

    def read(self, change: Any = None) -> None:
        """Read the file and its layout with the present choices, and show the curves or the error.

        :meta private:
        """
        self.show(None)  # so that a file that is refused never leaves the last one to be fitted
        with reporting(self.read_message):
            for source in (self.file, self.plate_layout):
                if isinstance(source, str):
                    raise ValueError(source)
            options = {name: box.value for name, box in self.reading.items() if box.value}
            if "interval" in options:
                options["interval"] = one_number("interval", options["interval"])
            if "table" in options:
                options["table"] = whole("table", one_number("table", options["table"]), 0, 10**6)
            file = self.file or self.first_curves
            self.show(read_plate(file, self.plate_layout, options, self.named(), self.unchosen))
        self.read_message.value = in_own_words(self.read_message.value)

    def named(self) -> dict[str, Any]:
        """Give the arguments of `with_layout` that the user has filled in.

        :meta private:
        """
        named = {name: box.value.strip() for name, box in self.naming.items() if box.value.strip()}
        if blanks := named.get("blanks"):
            named["blanks"] = [] if blanks == "none" else [one.strip() for one in blanks.split(",")]
        return named

    def show(self, curves: xr.DataArray | None) -> None:
        """Offer these curves for fitting, or none, and clear the last result.

        :meta private:
        """
        self.curves, self.button.disabled = curves, curves is None
        self.clear_result()
        self.summary.value, self.preview.layout.display, self.chosen.options = "", "none", ()
        if curves is not None:
            names, unchosen = tuple(map(str, curves.curve.values)), self.unchosen
            self.chosen.options = names
            self.chosen.value = tuple(name for name in names if name not in unchosen) or names
            self.control.options = ("", *plot.replicates(curves))
            self.tubulin.disabled = "tubulin" in curves.coords
            self.tubulin.placeholder = "one value, or one per curve"
            if self.tubulin.disabled:
                self.tubulin.value, self.tubulin.placeholder = "", "from the layout"
            layout = f"; layout: {self.plate_layout.name}" if self.plate_layout else ""  # type: ignore[union-attr]
            unseen = ", ".join(sorted(unchosen - set(names))) if self.plate_layout else ""
            left_out = f"; left out: {unseen}" if unseen else ""
            self.summary.value = html.escape(describe(curves) + layout + left_out)

    def clear_result(self) -> None:
        """Forget the last result, and remove its tables and pictures.

        :meta private:
        """
        self.found: Any = None
        self.result: Any = None
        self.ranking: Any = None
        self.table.value = self.fit_message.value = self.download.value = ""
        self.used, self.files = None, {}
        self.mark_stale()
        self.picture.layout.display, self.pictures.children = "none", []

    def draw_chosen(self, change: Any = None) -> None:
        """Draw a preview of the curves that are selected.

        :meta private:
        """
        if self.curves is not None and self.chosen.value:
            # A curve that is not on offer just now stays left out.
            self.unchosen = {*self.unchosen, *self.chosen.options} - {*self.chosen.value}
            figure = Figure(figsize=(7, 3), dpi=90, layout="constrained")
            plot.curves(self.curves.isel(curve=list(self.chosen.index)), figure.subplots())
            self.preview.value, self.preview.layout.display = png(figure), None

    def reset_roles(self, change: Any = None) -> None:
        """Set each rate's role to suit the mechanism, which brings its own rates to fit.

        :meta private:
        """
        comparing = self.mechanism.value == "all"
        for name, box in self.roles.items():
            box.options = (UNKNOWN, *ROLES) if comparing else ROLES
            if comparing:
                is_typed_in = self.guesses[name].value != getattr(self.params, name)
                box.value = "fixed" if is_typed_in else UNKNOWN
            else:
                box.value = "fixed" if self.mechanism.value else self.first_roles.get(name, "fixed")
        if self.signal["scale"].value != "per_curve":
            self.signal["scale"].value = "scatter" if comparing else "shared"

    def hold_typed_rate(self, change: Any) -> None:
        """Change a rate from "not known" to "fixed" when the user types in a value for it.

        :meta private:
        """
        for name, box in self.guesses.items():
            if box is change.owner and self.roles[name].value == UNKNOWN:
                self.roles[name].value = "fixed"

    def run(self, button: Any = None) -> None:
        """Do what the button "Fit" does: analyse the chosen curves, and show the results.

        The results are also kept in `found`, `result` and `ranking`. An error is shown in the form,
        and is not raised.

        Parameters
        ----------
        button : ipywidgets.Button, optional
            The button that was pressed. It is not used.
        """
        is_shown = self.download.value and self.used == self.settings() and self.is_finished
        if (button and self.clicks.is_the_second()) or is_shown:
            return
        is_alike = all(box.value in ("fixed", "shared") for box in self.roles.values())
        if self.control.value and not self.mechanism.value and is_alike:
            self.roles["mu"].value = "per condition"  # or there would be nothing to compare
        self.clear_result()
        self.used, self.is_finished = self.settings(), False
        self.fit_message.value, self.button.disabled = "Fitting… Jupyter's ■ stops it.", True
        self.progress_box.children = [self.progress]
        with self.progress, reporting(self.fit_message), suppress(KeyboardInterrupt):
            if self.curves is None or not self.chosen.index:
                raise ValueError("no curve is chosen; choose at least one")
            names = self.curves.curve.values[list(self.chosen.index)].tolist()
            control, keep = self.control.value or None, self.keep.value
            curves = chosen_curves(self.curves, names, self.amounts(), "tubulin", keep, control)
            analyse(curves, control, **self.timing(), model=self.model(), show=self.present)
            self.is_finished = True
        # Only the browser holds the progress bars, so their widget is replaced.
        self.progress_box.children, self.button.disabled = [], self.curves is None
        self.progress.close()
        self.progress = w.Output()
        said = in_own_words(self.fit_message.value)
        self.fit_message.value = said if self.is_finished or "<b" in said else "Stopped."
        if self.files:
            self.offer(self.fit_message)

    def present(self, done: Analysis) -> None:
        """Show the findings and their pictures, and offer all the files as one download.

        :meta private:
        """
        paragraphs, files, self.found, self.result, self.ranking = done
        paragraphs = list(map(in_own_words, paragraphs))
        words = html.escape("\n\n".join(paragraphs))
        self.table.value = f"<pre style='line-height:1.3;white-space:pre-wrap'>{words}</pre>"
        settings = json.dumps(self.settings(), ensure_ascii=False, indent=1)
        self.files = files | {"settings.json": f"{settings}\n".encode()}
        self.offer()
        pictures = {name: content for name, content in files.items() if name.endswith(".png")}
        if "fit.png" in pictures:
            self.picture.value, self.picture.layout.display = pictures.pop("fit.png"), None
        self.pictures.children = [image(content) for content in pictures.values()]

    def offer(self, *messages: w.HTML) -> None:
        """Offer the files for download, with all that the form says in `conclusion.txt`.

        :meta private:
        """
        said = (part.value for part in (self.read_message, self.summary, *messages, self.table))
        words = "\n\n".join(map(as_plain_text, filter(None, said)))
        self.download.value = download_link(self.files | {"conclusion.txt": f"{words}\n".encode()})

    def amounts(self) -> list[float]:
        """Give the tubulin that is typed in, less that of the curves which are not chosen.

        :meta private:
        """
        amounts = numbers("tubulin", self.tubulin.value) if self.tubulin.value else []
        is_for_all = len(amounts) == len(self.chosen.options)
        return [amounts[k] for k in self.chosen.index] if is_for_all else amounts

    def timing(self) -> dict[str, Any]:
        """Give the `dead_time` and the `window` that are filled in, in minutes.

        :meta private:
        """
        dead_time, *ends = (
            one_number(box.description, box.value) if box.value.strip() else None
            for box in (self.dead_time, *self.window)
        )
        return {"dead_time": dead_time or 0.0, "window": tuple(ends)}

    def model(self) -> dict[str, Any] | None:
        """Give the `model` for `analyse` that the form's choices stand for.

        :meta private:
        """
        if self.mechanism.value == "none":
            return None
        model = {name: box.value for name, box in self.signal.items()}
        model.update(loss=self.loss.value, progress=True)
        for role in ROLES[1:]:
            model[role.replace(" ", "_")] = [n for n in self.roles if self.roles[n].value == role]
        rates = {name: box.value for name, box in self.guesses.items()}
        if self.mechanism.value == "all":
            known = {name: rates[name] for name in rates if self.roles[name].value != UNKNOWN}
            return model | {"params": known, "compare": True}
        params, _ = vary(self.params, **rates)
        return model | {"params": params, "mechanism": self.mechanism.value or None}


def image(content: bytes = b"") -> w.Image:
    return w.Image(value=content, format="png", layout={"max_width": "min(100%, 1000px)"})
