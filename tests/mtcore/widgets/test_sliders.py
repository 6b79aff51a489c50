"""The sliders' labels and ranges, and which of them reach the model."""

import base64
import math

import pytest
from nbformat.v4 import new_output

import mtcore as mt
from mtcore import paper, widgets
from mtcore.cli.compendium import stable_outputs
from mtcore.model import EXTENSIONS, QUANTITIES, SWITCHES


def watched(**options):
    """An explorer that draws nothing, and the list of what its plot function was given."""
    calls = []

    def draw(ax, params, start, **extras):
        calls.append((params, start, extras))

    return widgets.Explorer(t_end=None, draw=draw, methods=[], size=(2, 2), **options), calls


@pytest.mark.parametrize("name", QUANTITIES)
def test_a_slider_says_what_it_means_and_stays_within_the_model(name):
    spec = widgets.quantity(name, 1)
    words, symbol = spec.label.split(", ")
    assert len(words) >= 4
    assert symbol.startswith(QUANTITIES[name].symbol)
    assert QUANTITIES[name].low <= spec.low < spec.high <= QUANTITIES[name].high


def test_the_default_sliders_are_the_papers():
    explorer, _ = watched()
    assert " ".join(explorer.controls) == "alpha beta gamma delta kappa lam mu n p q polymer"
    assert explorer.controls["alpha"].slider.description == "growth, α (µm/min/µM)"


def test_an_extra_with_a_name_from_the_paper_changes_the_model():
    explorer, calls = watched(names=[], extras={"p": widgets.Range("tubulin", 7, 0, 20)})
    explorer.controls["p"].slider.value = 12
    assert calls[-1] == (*mt.vary(p=12), {})


@pytest.mark.parametrize("name", ["lag", "hits", "sites"])
def test_a_users_own_name_does_not_change_the_model(name):
    assert paper.read_parameters({name: 3, "p": 7}) == mt.vary(p=7)
    _, calls = watched(extras={name: widgets.Range("mine", 3, 0, 5)})
    assert calls == [(*mt.vary(), {name: 3})]


@pytest.mark.slow
@pytest.mark.parametrize("name", EXTENSIONS)
def test_an_extension_reaches_the_model_where_it_is_asked_for(name):
    chosen = mt.vary(**{name: 3})
    assert paper.read_parameters({name: "3"}, name) == chosen
    for options in ({"names": [name]}, {"extras": {name: widgets.quantity(name, 1)}}):
        explorer, calls = watched(**options)
        explorer.controls[name].box.value = 3
        assert calls[-1] == (*chosen, {})


def test_an_extension_that_is_misspelt_or_has_no_value_is_refused():
    with pytest.raises(ValueError, match="did you mean 'k_hyd'"):
        paper.read_parameters({"khyd": 1}, "khyd")
    with pytest.raises(ValueError, match="lag has no value"):
        paper.read_parameters({}, "lag")


def test_an_extension_can_be_slid_off_and_hits_are_whole():
    explorer, calls = watched(names=EXTENSIONS)
    assert all(explorer.controls[name].slider.min == 0 for name in (*SWITCHES, "sites"))
    hits = explorer.controls["hits"]
    assert (hits.slider.min, hits.slider.step) == (1, 1)
    hits.box.value = 2.5
    assert "hits" in explorer.message.value
    assert len(calls) == 1


def test_the_papers_scheme_says_which_extension_it_refuses():
    explorer = widgets.Explorer(mt.Parameters(k_wear=0.5), t_end=1, names=["k_wear"])
    assert explorer.message.value == ""
    explorer.method.value = "upwind, absorb"
    assert "k_wear" in explorer.message.value
    explorer.controls["k_wear"].slider.value = 0
    assert explorer.message.value == ""


def test_a_box_takes_values_off_its_slider():
    control = widgets.Control(widgets.quantity("kappa", 1))
    for typed, shown in ((0, 0.01), (500, 120), (2, 2), (math.nan, 2)):
        control.box.value = typed
        assert control.slider.value == pytest.approx(shown)
        assert control.box.value == pytest.approx(typed, nan_ok=True)


def test_where_sliders_cannot_run_their_picture_is_kept():
    explorer = widgets.Explorer()
    shown = new_output("execute_result", explorer._repr_mimebundle_())
    assert "application/vnd.jupyter.widget-view+json" in shown.data
    [kept] = stable_outputs([shown])
    assert sorted(kept.data) == ["image/png", "text/plain"]
    assert base64.b64decode(kept.data["image/png"]) == explorer.image.value


def test_an_interrupt_leaves_no_word_of_drawing_and_no_stale_picture():
    def draw(ax, params, start):
        if params.alpha == 1:
            raise KeyboardInterrupt

    explorer = mt.widgets.Explorer(t_end=None, draw=draw, methods=[])
    with pytest.raises(KeyboardInterrupt):
        explorer.controls["alpha"].box.value = 1
    assert (explorer.busy.value, explorer.image.layout.visibility) == ("", "hidden")
    explorer.controls["alpha"].box.value = 2
    assert (explorer.message.value, explorer.image.layout.visibility) == ("", "visible")
