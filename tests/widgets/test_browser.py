"""The notebooks in JupyterLab, in a real Chromium."""

from pathlib import Path

import pytest
from jupyterlab import NO_CHROMIUM, find_chromium, open_lab, run_notebook
from playwright.sync_api import expect
from synthetic import series

pytestmark = pytest.mark.skipif(find_chromium() is None, reason=NO_CHROMIUM)
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
expect.set_options(timeout=60_000)


def test_a_slider_changes_the_figure():
    with open_lab(NOTEBOOKS) as page:
        run_notebook(page, "03_oscillations.ipynb")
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
        expect(message).to_contain_text("alpha is -1")
        page.get_by_role("button", name="Reset").click()
        expect(box).to_have_value("2.5")
        expect(message).to_have_text("")


def test_an_uploaded_file_is_read_and_fitted(tmp_path):
    series(0).T.to_pandas().rename_axis("Time (min)").to_excel(tmp_path / "my plate.xlsx")
    with open_lab(NOTEBOOKS) as page:
        run_notebook(page, "18_fit_your_curves.ipynb")
        with page.expect_file_chooser() as chooser:
            page.locator("button.widget-upload").click()
        chooser.value.set_files(tmp_path / "my plate.xlsx")
        expect(page.get_by_text("my plate.xlsx: 4 curves at 41 times")).to_be_visible()
        page.get_by_role("button", name="Fit", exact=True).click()
        expect(page.locator(".widget-html-content pre")).to_contain_text("logistic curve")
        expect(page.locator("img.widget-image").last).to_be_visible()
