"""Sliders around a plot function."""

import html
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as w
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import paper, plot
from ..checks import choice, number
from ..model import QUANTITIES, Parameters, Start, vary
from ..simulation import simulate
from .controls import LETTER_PIXELS, SLIDERS, SPANS, Control, Range, quantity
from .framing import is_cut_off, show_all
from .showing import png, reporting, wipe, with_still

#: The rates and amounts that get a slider in an `Explorer` by default.
NAMES = (*paper.PAPER_RATES, "p", "q", "polymer")
ROW_PIXELS = 28
SIDE_INCHES = 0.12  # spare room beside each panel, so that a longer number seldom moves it
LAB_PIXELS = 150  # JupyterLab's bars, above and below a notebook
#: The choices in an `Explorer`'s menu of methods, each with its options for `simulate`. They are
#: chosen for speed, so the error of a run is not checked.
METHODS: dict[str, dict[str, Any]] = {
    # Refining can take seconds where the solution is sensitive, and a slider cannot wait.
    "characteristics": {"method": "characteristics", "refine": False},
    "upwind, absorb": {"method": "upwind", "diagonal": "absorb"},
    "upwind, flux": {"method": "upwind", "diagonal": "flux"},
    "particles": {"method": "particles", "filaments": 10_000},
}


def draw_pools(ax: Axes, params: Parameters, start: Start, t_end: float, **method: Any) -> None:
    """Solve the model and draw its `pools`. This is what an `Explorer` draws by default.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    params : Parameters
        The rates.
    start : Start
        The amounts at t = 0.
    t_end : float
        The end of the run, in minutes.
    **method
        Options of `simulate`, such as one entry of `METHODS`.
    """
    plot.pools(simulate(params, start, times=paper.dense(t_end), progress=False, **method), ax)


class Explorer(w.VBox):
    """Sliders for JupyterLab, above a figure that is drawn again whenever one of them moves.

    To show it, make it the last line of a notebook's cell. An error in drawing is shown as text in
    place of the figure, and is not raised. Axes that `draw` has fixed are widened where they would
    hide a dot, or the top or the bottom of a curve.

    Parameters
    ----------
    params : Parameters, optional
        The rates with which it begins. The default is the paper's standard set.
    start : Start, optional
        The amounts with which it begins. The default is the paper's standard start.
    t_end : float or None, default 10
        The first value of the slider for the end of the run, in minutes. With None there is no such
        slider, and `draw` gets no `t_end`.
    draw : callable, default draw_pools
        The function that fills the figure. It is called as
        `draw(axes, params, start, t_end=t_end, **extras, **method)`, with the values of the sliders
        and the options of the chosen method.
    names : list of str, default NAMES
        The fields of `Parameters` and `Start` that get a slider.
    extras : dict of Range, optional
        Further sliders, each under the name of the argument that passes its value to `draw`. One
        that `quantity` made, or that has a name in `mt.paper.ALWAYS_READ`, changes `params` or
        `start` instead.
    methods : list of str, optional
        The keys of `METHODS` that the menu offers; by default all. An empty list hides the menu.
    size : (float, float), default (8.5, 3.8)
        The width and the height of the figure, in inches.
    **subplots
        Arguments for Matplotlib's `Figure.subplots`, such as `ncols=2`. What that returns is the
        `axes` that `draw` gets.

    Attributes
    ----------
    controls : dict of Control
        The sliders, by name.
    figure : matplotlib.figure.Figure
        The figure as it was last drawn.

    Examples
    --------
    Setting a box's value in code does the same as typing it in.

    >>> import mtcore as mt
    >>> explorer = mt.widgets.Explorer(t_end=2, names=["alpha", "kappa"])
    >>> list(explorer.controls)
    ['alpha', 'kappa', 't_end']
    >>> explorer.controls["t_end"].box.value = 3
    >>> print(explorer.figure.axes[0].get_xlim()[1])
    3.0
    """

    def __init__(
        self,
        params: Parameters | None = None,
        start: Start | None = None,
        t_end: float | None = 10.0,
        draw: Callable[..., object] = draw_pools,
        names: Sequence[str] = NAMES,
        extras: Mapping[str, Range] | None = None,
        methods: Sequence[str] = (*METHODS,),
        size: tuple[float, float] = (8.5, 3.8),
        **subplots: Any,
    ) -> None:
        self.params, self.start = vary(params, start)
        self.draw, self.paused = draw, False
        values = vars(self.params) | vars(self.start)
        if values["gtp"] is None:  # a slider needs a number, and with so much GTP none runs short
            values["gtp"] = SPANS["gtp"][1]
        ranges = {name: quantity(name, values[choice("name", name, SLIDERS)]) for name in names}
        if t_end is not None:
            ranges["t_end"] = Range("end time (min)", float(t_end), 1, max(30, 2 * float(t_end)))
        ranges |= extras or {}
        letters = max((len(spec.label) for spec in ranges.values()), default=0)
        self.controls = {name: Control(spec, letters) for name, spec in ranges.items()}
        tight = {"margin": "0 8px 0 0", "width": "auto"}
        self.method = w.Dropdown(options=methods, description="method", layout=tight)
        if not methods:
            self.method.layout.display = "none"
        self.reset = w.Button(description="Reset", layout=tight)
        self.busy = w.Label()
        self.message, self.image = w.HTML(layout={"margin": "0"}), w.Image(format="png")
        self.figure = Figure(figsize=size, dpi=90)
        self.figure.set_layout_engine("constrained", w_pad=SIDE_INCHES)
        self.axes = self.figure.subplots(**subplots)
        super().__init__(self.arrange(letters))
        for source in (self.method, *(control.box for control in self.controls.values())):
            source.observe(self.redraw, "value")
        self.reset.on_click(self.restore)
        self.redraw()

    def arrange(self, letters: int) -> list[w.Widget]:
        """Set the controls in columns, over a picture that shrinks to fit a laptop's screen.

        :meta private:
        """
        controls = [*self.controls.values(), w.HBox([self.method, self.reset, self.busy])]
        narrowest = letters * LETTER_PIXELS + 190
        columns = f"repeat(auto-fill, minmax(min({narrowest}px, 100%), 1fr))"
        taken = LAB_PIXELS + ROW_PIXELS * math.ceil(len(controls) / 2)
        self.image.layout = {
            "max_width": "100%",
            "max_height": f"max(240px, 100vh - {taken}px)",
            "object_fit": "contain",
            "object_position": "left",
        }
        grid = w.GridBox(controls, layout={"grid_template_columns": columns})
        return [grid, self.message, w.Box([self.image])]

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        words = "<a still picture; run this cell in JupyterLab for the sliders>"
        return with_still(super()._repr_mimebundle_(**options), self.image.value, words)

    def redraw(self, change: Any = None) -> None:
        """Draw the figure again, with the present values of the controls.

        Parameters
        ----------
        change : object, optional
            What a widget reports when it changes. It is not used.
        """
        if self.paused:
            return
        for control in self.controls.values():  # only the default method keeps up with a drag
            control.slider.continuous_update = self.method.value in ("characteristics", None)
        self.busy.value = "drawing…"
        is_current = False
        try:
            with reporting(self.message):
                self.image.value = self.picture()
                is_current = True
            self.message.value = self.with_labels(self.message.value)
        except KeyboardInterrupt:
            self.message.value = "Stopped. Move a control to draw again."
            raise
        finally:
            self.busy.value = ""
            self.image.layout.visibility = "visible" if is_current else "hidden"

    def picture(self) -> bytes:
        """Draw the figure for the present values, and give it as a PNG.

        :meta private:
        """
        changed: dict[str, Any] = {}
        values: dict[str, Any] = {}
        for name, control in self.controls.items():
            spec, value = control.spec, control.box.value
            if value < spec.least or value > spec.most:
                number(f"“{spec.label}”", value, low=spec.least, high=spec.most)
            of_model = name in paper.ALWAYS_READ or (name in QUANTITIES and spec.of_model)
            (changed if of_model else values)[name] = value
        inputs = vary(self.params, self.start, **changed)
        for ax in self.figure.axes:
            wipe(ax)
        self.draw(self.axes, *inputs, **values, **METHODS.get(self.method.value, {}))
        for ax in self.figure.axes:
            show_all(ax)
        picture = png(self.figure)
        # Laying out is slow and makes the panels jump, so it is repeated only when it must be.
        if self.image.value and is_cut_off(self.figure):
            self.figure.set_layout_engine("constrained", w_pad=SIDE_INCHES)
            picture = png(self.figure)
        self.figure.set_layout_engine("none")
        return picture

    def with_labels(self, message: str) -> str:
        """Put the label of a control wherever a message has its name in Python.

        :meta private:
        """

        def label(word: re.Match) -> str:
            name = word[0]
            # Some names, such as "time" or "polymer", are also plain words.
            is_subject = message.startswith((" is ", " must ", " = ", "="), word.end())
            is_code = name in paper.PAPER_RATES or "_" in name
            if name in self.controls and (is_code or (is_subject and name in QUANTITIES)):
                return f"“{html.escape(self.controls[name].spec.label)}”"
            return name

        return re.sub(r"“.*?”|(?<![\w^(-])\w+", label, message)

    def restore(self, button: Any = None) -> None:
        """Do what the button "Reset" does: put every control back to its first value, and redraw.

        Parameters
        ----------
        button : ipywidgets.Button, optional
            The button that was pressed. It is not used.
        """
        self.paused = True
        for control in self.controls.values():
            control.box.value = control.spec.value
        if self.method.options:
            self.method.index = 0
        self.paused = False
        self.redraw()


def nine_points(params: Parameters, start: Start, t_end: float, rate: str) -> Explorer:
    """Make sliders for the grid of nine runs in the paper's Fig. 8 or Fig. 9.

    Parameters
    ----------
    params : Parameters
        The rates with which it begins. They are those of the middle panel.
    start : Start
        The amounts with which it begins.
    t_end : float
        The first value of the slider for the end of the runs, in minutes.
    rate : {"kappa", "gamma"}
        The rate that varies from row to row. `alpha` varies from column to column.

    Returns
    -------
    Explorer
        The sliders and their figure.
    """

    def draw(
        axes: np.ndarray, params: Parameters, start: Start, t_end: float, **method: Any
    ) -> None:
        for (row, column), ax in np.ndenumerate(axes):  # ticks take most of the time to draw
            ax.xaxis.set_visible(row == 2)
            ax.yaxis.set_visible(column == 0)
        options = {"times": paper.dense(t_end, 200), "progress": False, **method}
        plot.grid(paper.nine_points(params, start, rate, **options), axes)

    layout: dict[str, Any] = {"nrows": 3, "ncols": 3, "sharex": True, "sharey": True}
    return Explorer(params, start, t_end, draw, size=(7.5, 4.6), **layout)
