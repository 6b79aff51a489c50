"""The form's state as files come and go. test_browser.py works it in a real page."""

import base64
import io
import re
import zipfile

import numpy as np
import pytest
from drug_plates import plate
from example_plate import NOTEBOOKS
from synthetic import TRUTH, TUBULIN, series

import mtcore as mt
from mtplate.form import FitForm

PLATE, LAYOUT = (NOTEBOOKS / f"synthetic_{name}.csv" for name in ("plate", "layout"))
UNTIMED = b"low,high\n" + b"".join(b"%f,%f\n" % (a, b) for a, b in series(0).values[[0, 3]].T)


@pytest.fixture
def form():
    return FitForm(series(0), TRUTH, TUBULIN, {"mu": "per curve"})


def upload(form, content, name="plate.csv", button=0):
    file = {"name": name, "type": "", "size": len(content), "last_modified": 0}
    form.uploads[button].button.set_state({"value": [file | {"content": memoryview(content)}]})


def test_it_opens_ready_to_fit(form):
    form.button.click()
    assert form.result.estimates.value[:4].values == pytest.approx(TRUTH.mu, rel=0.12)
    assert "results.zip" in form.download.value


def test_a_new_file_inherits_nothing(form):
    upload(form, UNTIMED, "<b>.csv")
    assert "interval" in form.read_message.value and "<b>.csv" not in form.read_message.value
    assert form.button.disabled
    form.reading["interval"].value = "0.4"
    form.button.click()
    assert "tubulin is empty" in form.fit_message.value and form.result is None

    upload(form, PLATE.read_bytes())
    assert (form.reading["interval"].value, form.read_message.value) == ("", "")
    upload(form, LAYOUT.read_bytes(), "layout.csv", 1)
    form.control.value = "buffer"
    assert form.tubulin.disabled and "3 conditions" in form.summary.value
    upload(form, PLATE.read_bytes(), "next day.csv")
    assert "tubulin" not in form.curves.coords and not form.tubulin.disabled
    assert (form.tubulin.value, form.control.value) == ("", "")


def test_a_layout_may_come_first_and_a_refused_one_fits_nothing(form):
    upload(form, LAYOUT.read_bytes(), "layout.csv", 1)
    assert form.button.disabled and "layout.csv" in form.read_message.value
    form.path.value = str(PLATE)
    assert form.control.options == ("", "buffer", "nucleator", "stabiliser")
    form.no_layout.click()
    assert len(form.chosen.value) == 30
    form.reading["cells"].value = "A3:C30"
    assert form.curves.shape == (2, 27)


def test_a_mechanism_replaces_the_choice_of_rates(form):
    form.mechanism.value = "paper"
    form.window[1].value = "10"
    form.button.click()
    assert set(form.result.estimates.parameter) == {"mu", "n", "offset", "scale"}
    assert form.result.options["window"] == [None, 10]
    form.mechanism.value = ""
    assert form.roles["mu"].value == "per curve"


def test_what_the_plate_shows_comes_first_and_needs_no_tubulin():
    wells = [("DMSO", 1, 15), ("<b>drug</b>", 0.5, 15)] * 3
    form = FitForm(plate(wells, np.random.default_rng(0)), mt.Parameters(), None, {})
    form.control.value = "DMSO"
    form.run()
    assert "tubulin is empty" in form.fit_message.value
    assert "&lt;b&gt;drug&lt;/b&gt; lowers the plateau" in form.table.value
    form.mechanism.value = "none"
    form.run()
    assert (form.fit_message.value, form.result, len(form.pictures.children)) == ("", None, 2)
    assert form.found.control == "DMSO" and form.download.value


def test_the_download_has_the_warnings_of_the_layout_too(form):
    hard = NOTEBOOKS.parent / "tests" / "mtplate" / "describing" / "hard"
    form.path.value = str(hard / "spoiled_blank.csv")
    upload(form, (hard / "spoiled_blank_layout.csv").read_bytes(), "a & b.csv", 1)
    form.mechanism.value = "none"
    form.button.click()
    packed = base64.b64decode(re.search("base64,(.*?)'", form.download.value)[1])
    said = zipfile.ZipFile(io.BytesIO(packed)).read("conclusion.txt").decode()
    assert "a & b.csv: the blank A9 rose" in said and "taken as blanks: A7, A8" in said


def test_messages_speak_of_the_form(form):
    form.path.value = str(PLATE)
    upload(form, LAYOUT.read_bytes(), "layout.csv", 1)
    form.control.value = "buffer"
    form.chosen.value = tuple(form.curves.curve.values[form.curves.condition != "buffer"])
    form.button.click()
    assert "every well of the control" in form.fit_message.value
    form.reading["table"].value = "3"
    assert form.read_message.value.endswith("it has 1 table: set “table” to 0</b>")
