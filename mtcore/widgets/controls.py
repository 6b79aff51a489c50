"""One slider, and the span that it has for each rate and amount."""

import math
from typing import Any, NamedTuple

import ipywidgets as w

from ..model import QUANTITIES, with_unit


class Range(NamedTuple):
    """The description of one slider: its label, its first value and its two ends.

    The box beside the slider also takes values beyond the ends, from `least` to `most`.

    Parameters
    ----------
    label : str
        The words beside the slider, with the unit of its numbers.
    value : float
        The value with which it begins.
    low, high : float
        The values at its two ends.
    log : bool, default False
        Whether its scale is logarithmic. Both ends must then be above 0.
    whole : bool, default False
        Whether it moves in steps of 1. This has no effect on a logarithmic scale.
    of_model : bool, default False
        Whether it sets a rate or an amount of the model. The function `quantity` makes this True.
    least, most : float, optional
        The values beyond which an `Explorer` refuses to draw, with a message that names this
        slider. The model checks its own rates and amounts, so they need neither.
    """

    label: str
    value: float
    low: float
    high: float
    log: bool = False
    whole: bool = False
    of_model: bool = False  # set by `quantity`
    least: float = -math.inf
    most: float = math.inf


# For each rate and amount: what its slider calls it, its two ends, and whether it is logarithmic.
SLIDERS = {
    "alpha": ("growth", 0, 12, False),
    "beta": ("loss", 0, 35, False),
    "gamma": ("hydrolysis", 0, 20, False),
    "delta": ("shortening", 0, 100, False),
    "kappa": ("pumping", 0.01, 120, True),
    "lam": ("rescue", 0.01, 20, True),
    "mu": ("nucleation", 1e-6, 1, True),
    "n": ("order of nucleation", 1, 6, False),
    "k_gtp": ("GTP for half pumping", 0.1, 1000, True),
    "k_hyd": ("cap hydrolysis", 0, 20, False),
    "k_wear": ("wear", 0, 3, False),
    "hits": ("defects to catastrophe", 1, 8, False),
    "lag": ("maturing of nuclei", 0, 20, False),
    "k_branch": ("branching", 0, 0.01, False),
    "n_branch": ("order of branching", 1, 4, False),
    "k_site": ("use of centres", 0, 1, False),
    "n_site": ("order on centres", 1, 4, False),
    "diffusion": ("noise of the tip", 0, 2, False),
    "p": ("free GTP-tubulin", 0, 30, False),
    "q": ("free GDP-tubulin", 0, 30, False),
    "polymer": ("filaments", 0, 20, False),
    "gtp": ("free GTP", 1, 10_000, True),
    "sites": ("centres", 0, 4, False),
}
#: For each rate and amount, by its name: the low end and the high end of its slider, in its own
#: unit, and whether the scale is logarithmic.
SPANS: dict[str, tuple[float, float, bool]] = {name: row[1:] for name, row in SLIDERS.items()}
LETTER_PIXELS = 7  # the room for a letter of a label, in a wide font


def quantity(name: str, value: float, span: tuple[float, float, bool] | None = None) -> Range:
    """Describe the slider of one of the model's rates or starting amounts.

    Parameters
    ----------
    name : str
        A field of `Parameters` or `Start`, but not `psi`.
    value : float
        The value with which the slider begins, in the unit of that field.
    span : (float, float, bool), optional
        The low end, the high end, and whether the scale is logarithmic. The default is in `SPANS`.

    Returns
    -------
    Range
        The slider, labelled with the meaning, the symbol and the unit. If `value` is above the high
        end, that end is moved to twice the value.
    """
    symbol, unit, *_ = QUANTITIES[name]
    low, high, log = span or SPANS[name]
    label = with_unit(f"{SLIDERS[name][0]}, {symbol}", unit)
    if value > high:
        high = 2 * value
    return Range(label, value, low, high, log, whole=name == "hits", of_model=True)


class Control(w.HBox):
    """A slider, with a box beside it in which an exact value can be typed.

    Parameters
    ----------
    spec : Range
        The slider's label, first value and ends.
    letters : int, default 28
        The room for the label, as a number of characters.

    Attributes
    ----------
    box : ipywidgets.FloatText
        The box. Its `value` is the one that counts, and may lie beyond the slider's ends.
    slider : ipywidgets.FloatSlider or ipywidgets.FloatLogSlider
        The slider, which follows the box as nearly as it can.
    """

    def __init__(self, spec: Range, letters: int = 28) -> None:
        self.spec, value = spec, spec.value
        if spec.log:
            low, high = math.log10(spec.low), math.log10(spec.high)
            self.slider = w.FloatLogSlider(value, min=low, max=high, step=0.05)
        else:
            # A power of ten that gives 50 to 500 notches.
            step = 1 if spec.whole else 10.0 ** math.floor(math.log10((spec.high - spec.low) / 50))
            self.slider = w.FloatSlider(value, min=spec.low, max=spec.high, step=step)
        self.slider.description, self.slider.readout = spec.label, False
        self.slider.style.description_width = f"{letters * LETTER_PIXELS}px"
        self.slider.layout = {"flex": "1", "width": "auto", "margin": "0"}
        self.box = w.FloatText(value, layout={"width": "80px", "margin": "0 8px 0 0"})
        self.slider.observe(self.slid, "value")
        self.box.observe(self.typed, "value")
        super().__init__([self.slider, self.box])

    def in_step(self) -> bool:
        """Tell whether the slider is as near to the box's value as its ends and notches allow.

        :meta private:
        """
        scale = math.log10 if self.spec.log else float
        nearest = min(max(self.box.value, self.spec.low), self.spec.high)
        gap = abs(scale(nearest) - scale(self.slider.value))
        return math.isnan(gap) or gap <= 0.501 * self.slider.step  # half a notch, and rounding

    def slid(self, change: Any) -> None:
        """Copy the slider's new value into the box.

        :meta private:
        """
        # The browser moves a slider to its nearest notch, which must not round the value.
        if not self.in_step():
            digits = 3 if self.spec.log else 10
            self.box.value = float(f"{change.new:.{digits}g}")

    def typed(self, change: Any) -> None:
        """Move the slider to the box's new value, or to the nearest end.

        :meta private:
        """
        if not self.in_step():
            self.slider.value = min(max(change.new, self.spec.low), self.spec.high)
