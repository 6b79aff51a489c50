"""The notebooks in JupyterLab, in a real Chromium."""

import json
import shutil
import zipfile

import pytest
from browser import NO_CHROMIUM, find_chromium, open_lab, reconnecting, run_notebook
from places import ROOT
from playwright.sync_api import expect
from synthetic import series

pytestmark = pytest.mark.skipif(find_chromium() is None, reason=NO_CHROMIUM)
NOTEBOOKS = ROOT / "notebooks"
HARD = ROOT / "tests" / "mtplate" / "describing" / "hard"
expect.set_options(timeout=60_000)


def test_a_slider_changes_the_figure_and_a_saved_notebook_keeps_its_still(tmp_path):
    shutil.copy(NOTEBOOKS / "05_nucleation.ipynb", tmp_path)
    with open_lab(tmp_path) as page:
        run_notebook(page, "05_nucleation.ipynb")
        image, box = page.locator("img.widget-image"), page.locator(".widget-text input").first
        lam = page.locator(".widget-text input").nth(5)  # between two notches of its slider
        before = image.screenshot()
        source = image.get_attribute("src")
        page.locator(".noUi-handle").first.press("PageUp")
        expect(image).not_to_have_attribute("src", source)
        expect(box).not_to_have_value("2.5")
        assert image.screenshot() != before
        expect(lam).to_have_value("0.136")

        box.fill("-1")
        box.press("Enter")
        message = page.locator(".widget-html-content")
        expect(message).to_contain_text("“growth, α (µm/min/µM)” is -1")
        expect(image).to_be_hidden()
        page.get_by_role("button", name="Reset").click()
        expect(image).to_be_visible()
        expect(page.locator(".jp-RenderedHTML table").first).to_contain_text("converged")
        expect(box).to_have_value("2.5")
        expect(message).to_have_text("")

        page.evaluate("async () => { await panel.context.save(); await panel.context.revert(); }")
        expect(image).to_have_count(0)
        expect(page.locator(".jp-RenderedImage img")).to_have_count(2)
        assert "widget-view" not in (tmp_path / "05_nucleation.ipynb").read_text()


def test_the_sliders_and_their_picture_fit_a_laptop():
    with open_lab(NOTEBOOKS) as page:
        page.set_viewport_size({"width": 1366, "height": 650})  # 768, less the browser's own bars
        run_notebook(page, "15_real_concentrations.ipynb")  # it has the most sliders
        image = page.locator("img.widget-image")
        expect(image).to_be_visible()
        image.evaluate("image => image.decode()")
        whole = page.locator(".widget-vbox").bounding_box()
        window = page.locator(".jp-WindowedPanel-outer").bounding_box()
        assert whole["height"] <= window["height"]
        assert whole["width"] <= window["width"]
        assert image.bounding_box()["height"] >= 240


def choose(page, label, path):
    with page.expect_file_chooser() as chooser:
        page.locator("button.widget-upload", has_text=label).click()
    chooser.value.set_files(path)


def test_the_form_from_upload_to_download(tmp_path):
    series(0).T.to_pandas().rename_axis("Time (min)").to_excel(tmp_path / "my plate.xlsx")
    rows = "".join(f"{k},{k / 7:.3f},{k / 9:<22000.3f}\n" for k in range(500))
    (tmp_path / "large.csv").write_text(f"Time (min),A1,A2\n{rows}")
    with open_lab(NOTEBOOKS) as page:
        run_notebook(page, "18_fit_your_curves.ipynb", only_the_first=True)
        fit, tubulin = (
            page.get_by_role("button", name="Fit", exact=True),
            page.get_by_label("tubulin (µM)"),
        )
        report = page.locator(".widget-html-content pre")

        # Past Jupyter's limit: the synthetic series must not be fitted in its place.
        expect(fit).to_be_enabled()
        with reconnecting(page):
            choose(page, "Upload", tmp_path / "large.csv")
        expect(page.get_by_text("MiB and has not arrived")).to_be_visible()
        expect(fit).to_be_disabled()
        page.get_by_label("or a path").fill(str(tmp_path / "large.csv"))
        page.get_by_label("or a path").press("Enter")
        expect(page.get_by_text("large.csv: 2 curves at 500 times")).to_be_visible()

        choose(page, "Upload", NOTEBOOKS / "synthetic_plate.csv")
        expect(page.get_by_text("synthetic_plate.csv: 30 curves")).to_be_visible()
        choose(page, "Layout", NOTEBOOKS / "synthetic_layout.csv")
        expect(page.get_by_text("in 3 conditions")).to_be_visible()
        page.get_by_label("mechanism").select_option("compare them all")
        page.get_by_label("control", exact=True).select_option("buffer")
        fit.click()
        expect(report).to_contain_text("Against buffer, nucleator")  # this much needs no fit
        expect(report).to_contain_text("Of the mechanisms", timeout=300_000)
        with page.expect_download() as download:
            page.get_by_text("Download the results").click()
        with zipfile.ZipFile(download.value.path()) as results:
            assert b"mu,nucleator" in results.read("effects.csv")
            assert results.read("ranking.png").startswith(b"\x89PNG")
        expect(page.locator("img.widget-image").last).to_be_visible()

        choose(page, "Upload", tmp_path / "my plate.xlsx")
        expect(page.get_by_text("my plate.xlsx: 4 curves at 41 times")).to_be_visible()
        expect(tubulin).to_have_value("")
        page.get_by_label("mechanism").select_option("my own choice of rates")
        tubulin.fill("10 14 20 28")
        fit.click()
        expect(report).to_contain_text("logistic curve")


def test_the_form_works_alone_and_keeps_nothing_unseen(tmp_path):
    plate, layout = (NOTEBOOKS / f"synthetic_{name}.csv" for name in ("plate", "layout"))
    (tmp_path / "no times.csv").write_text(
        "A1,A2\n" + "".join(f"{k * k % 7},{k % 5}\n" for k in range(9))
    )
    with open_lab(NOTEBOOKS) as page:
        run_notebook(page, "18_fit_your_curves.ipynb", only_the_first=True)
        fit, field = page.get_by_role("button", name="Fit", exact=True), page.get_by_label
        report, link = (
            page.locator(".widget-html-content pre"),
            page.get_by_text("Download the results"),
        )
        stale = page.get_by_text("The result below is stale")

        # A control, with all else at its default.
        field("control", exact=True).select_option("buffer")
        fit.click()
        expect(report).to_contain_text("held fixed", timeout=300_000)
        with page.expect_download() as download:
            link.click()
        with zipfile.ZipFile(download.value.path()) as results:
            assert b"Against buffer" in results.read("conclusion.txt")
            assert json.loads(results.read("settings.json"))["control"] == "buffer"

        for label, text in {"dead time (min)": "2", "to (min)": "40", "β (µm/min)": "7"}.items():
            field(label).fill(text)
            field(label).press("Enter")
        expect(stale).to_be_visible()
        expect(link).to_be_hidden()

        for _ in ("a second plate", "the same files again"):
            choose(page, "Upload", plate)
            expect(page.get_by_text("synthetic_plate.csv: 30 curves")).to_be_visible()
            choose(page, "Layout", layout)
            expect(page.get_by_text("layout: synthetic_layout.csv")).to_be_visible()
        for label, text in {"dead time (min)": "0", "to (min)": "", "β (µm/min)": "2.4"}.items():
            expect(field(label)).to_have_value(text)

        wells = field("curves", exact=True)
        wells.locator("option").first.click(modifiers=["ControlOrMeta"])
        field("blanks").fill("none")
        field("blanks").press("Enter")
        expect(wells.locator("option")).to_have_count(30)
        expect(wells.locator("option:not(:checked)")).to_have_text(["B02"])
        field("blanks").fill("")
        field("blanks").press("Enter")
        expect(wells.locator("option")).to_have_count(27)

        field("mechanism").select_option("compare them all")
        field("control", exact=True).select_option("buffer")
        fit.click()
        expect(page.locator(".widget-output")).to_contain_text("compare")  # its progress
        page.evaluate("() => panel.sessionContext.session.kernel.interrupt()")
        expect(page.get_by_text("Stopped.", exact=True)).to_be_visible()
        expect(fit).to_be_enabled()

        count = "form.runs = []; form.present = lambda done, shown=form.present: "
        execute(page, count + "(form.runs.append(done), shown(done))")
        field("mechanism").select_option("no model: only what the plate shows")
        fit.dblclick()
        expect(stale).to_be_hidden()
        assert execute(page, "assert len(form.runs) == 1") == "ok"

        choose(page, "Upload", tmp_path / "no times.csv")
        expect(page.get_by_text("set “interval (min)”")).to_be_visible()


def execute(page, code):
    """Run a line in the notebook's kernel, after all that is waiting there."""
    reply = "async code => await panel.sessionContext.session.kernel.requestExecute({code}).done"
    return page.evaluate(reply, code)["content"]["status"]


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_text("Download the results").click()
    with zipfile.ZipFile(download.value.path()) as results:
        return results.read(name).decode()


def test_the_form_keeps_its_word_on_wells_layouts_and_times(tmp_path):
    plate, layout = (HARD / f"spoiled_blank{end}.csv" for end in ("", "_layout"))
    (tmp_path / "no times.csv").write_text("A1,A2\n" + "".join(f"{k % 7},1\n" for k in range(9)))
    shutil.copy(NOTEBOOKS / "18_fit_your_curves.ipynb", tmp_path)
    for data in NOTEBOOKS.glob("synthetic_*.csv"):
        shutil.copy(data, tmp_path)
    with open_lab(tmp_path) as page:
        run_notebook(page, "18_fit_your_curves.ipynb", only_the_first=True)
        fit, wells = (
            page.get_by_role("button", name="Fit", exact=True),
            page.get_by_label("curves", exact=True),
        )
        report = page.locator(".widget-html-content pre")
        expect(page.get_by_text("To leave out one curve")).to_be_visible()

        choose(page, "Layout", layout)
        choose(page, "Upload", plate)
        expect(page.get_by_text("taken as blanks: A7, A8; layout: spoiled_blank")).to_be_visible()

        type_in(page, "blanks", "none")
        for well in ("A8", "A9", "A2"):
            wells.locator("option", has_text=well).click(modifiers=["ControlOrMeta"])
        type_in(page, "blanks", "")
        expect(page.get_by_text("taken as blanks: A7; ")).to_contain_text("left out: A8, A9")
        type_in(page, "cells", "A1:B30")
        expect(wells.locator("option")).to_have_count(1)
        type_in(page, "cells", "")
        expect(wells.locator("option:not(:checked)")).to_have_text(["A2"])

        page.get_by_label("mechanism").select_option("no model: only what the plate shows")
        page.get_by_label("control", exact=True).select_option("DMSO")
        type_in(page, "dead time (min)", "2")
        type_in(page, "dead time (min)", "")
        type_in(page, "from (min)", "5 30")
        fit.click()
        expect(page.get_by_text("write one number")).to_be_visible()
        type_in(page, "from (min)", "50")
        type_in(page, "to (min)", "1")
        page.wait_for_timeout(800)  # or it would be a double click
        fit.click()
        expect(report).to_contain_text("drug lowers the plateau by 50%")
        assert json.loads(downloaded(page, "settings.json"))["dead time (min)"] == ""

        choose(page, "Upload", tmp_path / "no times.csv")
        expect(page.get_by_text("set “interval (min)”")).to_be_visible()
        choose(page, "Layout", layout)
        expect(page.get_by_text("is not used; upload it again")).to_be_hidden()
        choose(page, "Upload", plate)
        expect(page.get_by_text("is not used; upload it again")).to_be_visible()
        expect(wells.locator("option")).to_have_count(9)

        page.evaluate("async () => { await panel.context.save(); await panel.context.revert(); }")
        expect(page.get_by_text("To get the form, run this cell again")).to_be_visible()


def test_the_form_stays_stopped_clears_its_bars_and_downloads_its_warnings():
    with open_lab(NOTEBOOKS) as page:
        run_notebook(page, "18_fit_your_curves.ipynb", only_the_first=True)
        fit, bars = (
            page.get_by_role("button", name="Fit", exact=True),
            page.locator(".widget-output"),
        )
        count = "form.runs = []; form.model = lambda own=form.model: form.runs.append(1) or own()"
        execute(page, count)
        page.get_by_label("mechanism").select_option("compare them all")
        page.get_by_label("control", exact=True).select_option("buffer")
        fit.evaluate("button => { button.click(); button.click(); }")
        expect(bars).to_contain_text("compare")
        page.evaluate("() => panel.sessionContext.session.kernel.interrupt()")
        expect(page.get_by_text("Stopped.", exact=True)).to_be_visible()
        page.wait_for_timeout(1000)  # in which a second fit would begin
        assert execute(page, "assert len(form.runs) == 1") == "ok"
        expect(bars).to_have_count(0)

        page.get_by_label("mechanism").select_option("my own choice of rates")
        execute(page, "form.chosen.index = (0,); form.control.value = ''")
        fit.click()
        expect(page.locator(".widget-html-content pre")).to_contain_text("held fixed")
        expect(fit).to_be_enabled()
        expect(bars).to_have_count(0)
        said = downloaded(page, "conclusion.txt")
        shown = page.locator(".widget-html-content", has_text="cannot tell").first.inner_text()
        assert all(line in said for line in shown.splitlines())
