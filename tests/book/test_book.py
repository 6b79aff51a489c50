"""The book: what fails its build, how it shows a chapter, and the whole site in a browser."""

import base64
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import matplotlib.pyplot as plt
import nbformat
import pytest
from browser import CHROMIUM_FLAGS, NO_CHROMIUM, find_chromium
from chapters import NOTEBOOKS
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from places import ROOT
from playwright.sync_api import expect, sync_playwright
from sphinx.util.inventory import InventoryFile

import mtcore
import mtplate

PHONE = {"width": 375, "height": 700}
HEAVIEST_PAGE = 5e6  # bytes at a first visit, with the theme, MathJax and every frame
PUBLIC_MODULES = ["experiments", "measures", "plot", "paper", "widgets"]
SOLUTION = """<details><summary>Solution</summary>

Square it: $x^2$.

```python
print(3**2)
```

```text
9
```

</details>"""
EQUATIONS = r"""$$
\begin{aligned} u &= a + b + c + d + e + f + g + h + i + j + k + l + m \\ v &= 0 \end{aligned}
\tag{1}
$$"""
# Each is a file, a line to add to it, and what the warning must name.
FAULTS = [
    ("README.md", "[file](figures/gone.csv)", "figures/gone.csv"),
    ("README.md", "![picture](figures/gone.png)", "figures/gone.png"),
    ("docs/page.md", "[page](gone.md)", "gone.md"),
    ("docs/page.md", "[heading here](#nowhere)", "nowhere"),
    ("docs/page.md", "[heading there](../notebooks/bibliography.md#nobody)", "nobody"),
    ("docs/page.md", "[only Sphinx's name of a page](contents)", "heading: contents"),
    ("docs/page.md", "[only Sphinx's name of a heading](page.md#what-s-here)", "#what-s-here"),
    ("docs/page.md", "#### A heading that skips a level", "Non-consecutive header"),
    ("docs/unlisted.md", "# A page that the contents lack", "isn't included in any toctree"),
    ("notebooks/chapter.ipynb", "[chapter](99_gone.ipynb)", "99_gone.ipynb"),
    ("notebooks/chapter.ipynb", "[work](bibliography.md#nobody-1999)", "nobody-1999"),
    ("notebooks/chapter.ipynb", "![picture](lost.png)", "lost.png"),
    ("notebooks/chapter.ipynb", "[manual](../docs/page.md)", "does not copy docs/page"),
    ("notebooks/chapter.ipynb", "[table](../figures/table.csv)", "does not copy ../figures/table"),
    ("notebooks/chapter.ipynb", "![dot](../figures/dot.png)", "does not copy ../figures/dot"),
]


def png():
    file = io.BytesIO()
    plt.imsave(file, [[0, 1]])
    return file.getvalue()


def chapter():
    def code(source, *tags, draws=False):
        picture = new_output("display_data", {"image/png": base64.b64encode(png()).decode()})
        return new_code_cell(source, metadata={"tags": list(tags)}, outputs=[picture] * draws)

    cells = [
        new_markdown_cell(f"# Chapter\n\n[The paper](bibliography.md#hinow-2009)\n{EQUATIONS}"),
        code("rate = 1", "parameters"),
        code("short = 1"),
        code("long = 1\n" * 20),
        code("taught = 1\n" * 20, "show-code"),
        code("prepare()\n" * 20),
        code("draw()", draws=True),
        new_markdown_cell("**Figure 1.** It rises with $\\alpha$."),
        code("slide()", "sliders", draws=True),
        new_markdown_cell(SOLUTION),
    ]
    language = {"name": "python", "pygments_lexer": "ipython3"}
    return new_notebook(cells=cells, metadata={"language_info": language})


def write_small_tree(root):
    """A repository of a few pages, with the real Makefile and settings."""
    shutil.copytree(ROOT / "docs" / "book", root / "docs" / "book")
    for folder in ("figures", "notebooks"):
        (root / folder).mkdir()
    for file in ("Makefile", "docs/conf.py", "notebooks/bibliography.md"):
        shutil.copy(ROOT / file, root / file)
    (root / "docs/running.md").write_text("# Running\n\n## From the website\n")
    pages = ["../notebooks/chapter.ipynb", "page.md", "running.md", "../notebooks/bibliography.md"]
    listed = "".join(f"- [A page]({page})\n" for page in pages)
    (root / "docs/contents.md").write_text(f"# Contents\n\n## A part\n\n{listed}")
    (root / "docs/page.md").write_text("# Page\n\n## What's here\n\n[Up](page.md#whats-here)\n")
    (root / "README.md").write_text("# Front\n\n[Table](figures/table.csv)\n")
    (root / "figures/table.csv").write_text("1,2\n")
    (root / "figures/dot.png").write_bytes(png())
    nbformat.write(chapter(), root / "notebooks/chapter.ipynb")


def add_line(path, line):
    if path.suffix == ".ipynb":
        notebook = nbformat.read(path, 4)
        notebook.cells.append(new_markdown_cell(line))
        nbformat.write(notebook, path)
    else:
        with path.open("a") as file:
            file.write(f"\n{line}\n")


def make_book(root):
    """Run `make book` with this Python, and so with no `.venv` of its own."""
    command = ["make", "book", "INSTALLED=", f"VENV_PYTHON={sys.executable}"]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def built(root):
    done = make_book(root)
    assert done.returncode == 0, done.stderr
    return root / "_build" / "book"


@pytest.fixture(scope="module")
def small_book(tmp_path_factory):
    root = tmp_path_factory.mktemp("small")
    write_small_tree(root)
    return built(root)


@pytest.fixture(scope="module")
def faulty_build(tmp_path_factory):
    root = tmp_path_factory.mktemp("faulty")
    write_small_tree(root)
    for file, line, _ in FAULTS:
        add_line(root / file, line)
    return make_book(root)


@pytest.fixture(scope="module")
def book():
    """The real book. `make test` has built it already, and says where it is."""
    return ROOT / os.environ["MTCORE_BOOK"] if "MTCORE_BOOK" in os.environ else built(ROOT)


@pytest.fixture(scope="module")
def chromium():
    path = find_chromium() or pytest.skip(NO_CHROMIUM)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS) as browser,
    ):
        yield browser


@contextmanager
def phone(chromium):
    """A page with no network. A failed request, one to any host, or a script's error fails it."""
    problems = []
    with chromium.new_context(viewport=PHONE, offline=True, has_touch=True) as context:
        page = context.new_page()
        page.on("request", lambda asked: asked.url.startswith("http") and problems.append(asked))
        page.on("requestfailed", lambda asked: problems.append(asked))
        page.on("pageerror", lambda error: problems.append(error))
        yield page
    assert problems == []


def visit(page, path):
    page.goto(path.as_uri())
    page.evaluate("async () => { await window.MathJax?.startup.promise; }")


def note_files(page, loaded):
    page.on("request", lambda asked: loaded.add(Path(url2pathname(urlparse(asked.url).path))))


def weight(files):
    return sum(file.stat().st_size for file in files if file.is_file())


def flaws(page):
    """What a reader would find wrong with the page, once everything on it is unfolded."""
    return page.evaluate(
        r"""() => {
            const all = selector => [...document.querySelectorAll(selector)];
            all("article details").forEach(fold => fold.open = true);
            const prose = document.querySelector("article").cloneNode(true);
            prose.querySelectorAll("pre, code, .math").forEach(part => part.remove());
            const width = document.documentElement.scrollWidth;
            return [
                ...all("g[data-mjx-error]").map(error => `TeX error: ${error.dataset.mjxError}`),
                ...all(".math:not(:has(svg))").map(math => `not typeset: ${math.textContent}`),
                ...(prose.textContent.match(/(\$|\\[a-z]{2}).{0,40}/g) ?? []).map(
                    text => `raw TeX: ${text}`),
                ...all("article img").filter(image => !image.naturalWidth || !image.alt).map(
                    image => `broken, or with no alt text: ${image.src}`),
                ...all(".cell_output, .cell_output :is(div, pre), .highlight-text pre").filter(
                    box => box.scrollWidth > box.clientWidth + 1).map(
                    box => `a result is cut off: ${box.innerText.slice(0, 40)}`),
                ...(width > innerWidth ? [`scrolls sideways: ${width} px`] : []),
            ];
        }"""
    )


@pytest.mark.parametrize(("file", "line", "named"), FAULTS)
def test_a_dead_link_or_a_warning_fails_the_build(faulty_build, file, line, named):
    assert faulty_build.returncode != 0
    warnings = faulty_build.stderr.splitlines()
    assert any(file in warning and named in warning for warning in warnings), faulty_build.stderr


def test_a_chapter_has_its_folds_caption_note_and_solution(chromium, small_book):
    with phone(chromium) as page:
        visit(page, small_book / "notebooks" / "chapter.html")
        text = page.locator("article").inner_text()
        codes = [
            "rate =",
            "short =",
            "long =",
            "taught =",
            "prepare()",
            "draw()",
            "slide()",
            "print(3",
        ]
        assert [code for code in codes if code in text] == ["short =", "taught ="]
        folds = page.locator("details.hide")
        expect(folds).to_have_count(4)
        expect(folds.filter(has_text="Code of the figure")).to_contain_text("prepare()")
        expect(page.locator("article img:visible")).to_have_count(2)
        expect(page.locator("figure figcaption")).to_contain_text("Figure 1. It rises with")
        alt = page.locator("figure img").get_attribute("alt")
        assert alt.startswith("Figure 1. It rises with alpha")
        expect(page.locator(".sliders-note")).to_contain_text("JupyterLab")

        page.get_by_text("Solution").click()
        expect(page.locator("details[open] .math svg")).to_be_visible()
        expect(page.locator("details[open] .highlight-python .nb")).to_have_text("print")
        assert flaws(page) == []
        # The start of a wide formula is in view.
        assert page.locator("div.math svg").first.bounding_box()["x"] >= 0

        page.get_by_role("link", name="The paper", exact=True).click()
        expect(page.locator(":target > h3")).to_contain_text("Hinow 2009")


def test_a_bad_formula_is_noticed(chromium, small_book):
    with phone(chromium) as page:
        visit(page, small_book / "notebooks" / "chapter.html")
        page.locator("article").evaluate(
            r"""article => {
                article.innerHTML = String.raw`<p>$x$</p><span class="math">\(\alhpa\)</span>`;
                MathJax.typeset([article.lastChild]);
            }"""
        )
        assert [flaw.split(":")[0] for flaw in flaws(page)] == ["TeX error", "raw TeX"]


def test_a_linked_file_comes_with_the_site(small_book):
    front = (small_book / "index.html").read_text(encoding="utf-8")
    [link] = re.findall(r'href="([^"]*table\.csv)"', front)
    assert (small_book / link).read_text() == "1,2\n"


def test_jupyterlab_has_the_same_anchor_for_each_work_as_github():
    text = (ROOT / "notebooks" / "bibliography.md").read_text(encoding="utf-8")
    for heading in re.findall(r"^### (.*)", text, re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        assert f'<div data-jupyter-id="{anchor}"></div>\n\n### {heading}\n' in text


def test_the_reference_has_every_public_name(book):
    inventory = InventoryFile.loads((book / "objects.inv").read_bytes(), uri="").data
    documented = {name for kind in inventory if kind.startswith("py:") for name in inventory[kind]}
    public = {f"mtcore.{name}" for names in mtcore.HOMES.values() for name in names}
    public |= {f"mtplate.{name}" for name in mtplate.__all__ if name != "__version__"}
    modules = [*(f"mtcore.{name}" for name in PUBLIC_MODULES), "mtplate.plot", "mtplate.form"]
    for module in map(import_module, modules):
        for name, value in vars(module).items():
            if name[0] != "_" and getattr(value, "__module__", "").startswith(module.__name__):
                public.add(f"{module.__name__}.{name}")
    assert public - documented == set()

    # A released name may be documented under another module, such as `mtcore` itself.
    released = (ROOT / "tests/released/b50410d/names.txt").read_text(encoding="utf-8")
    last_parts = {name.split(".")[-1] for name in documented}
    assert set(re.findall(r"^mtcore[\w.]*:(\w+)", released, re.MULTILINE)) - last_parts == set()


def test_no_page_holds_a_path_of_the_machine(book):
    pages = list(book.rglob("*.html"))
    assert [page for page in pages if f"{ROOT}/" in page.read_text(encoding="utf-8")] == []


def test_every_page_renders_on_a_phone_with_no_network(chromium, book):
    pages = [book / "index.html", *book.glob("docs/**/*.html"), *book.glob("notebooks/*.html")]
    assert len(pages) > len(list(ROOT.glob("notebooks/*.ipynb")))
    found, loaded = {}, set()
    with phone(chromium) as page:
        note_files(page, loaded)
        for path in pages:
            loaded.clear()
            visit(page, path)
            found[path.name] = found.get(path.name, []) + flaws(page)
            assert path.stat().st_size < weight(loaded) < HEAVIEST_PAGE, path
    assert {name: found[name] for name in found if found[name]} == {}


def test_the_menu_opens_and_the_search_finds_a_chapter_and_a_function(chromium, book):
    with chromium.new_context(viewport=PHONE, offline=True) as context:
        page = context.new_page()
        visit(page, book / "index.html")
        page.locator("button.primary-toggle:visible").click()
        page.locator(".bd-sidebar-primary a[href*='03_oscillations']").click()
        page.wait_for_url("**/03_oscillations.html")
        for word, target in [("taxol", "17_taxol.html"), ("steady_state", "#mtcore.steady_state")]:
            page.goto(f"{(book / 'search.html').as_uri()}?q={word}")
            expect(page.locator(f"#search-results a[href*='{target}']").first).to_be_visible()


def test_the_search_shows_its_first_letter_and_marks_what_it_found(chromium, book):
    with chromium.new_context(viewport=PHONE, offline=True) as context:
        page = context.new_page()
        page.goto(f"{(book / 'search.html').as_uri()}?q=taxol")
        form = page.locator(".bd-search-container form")
        field, icon = form.locator("input"), form.locator("> :is(i, svg)").bounding_box()
        indent = field.evaluate("field => parseFloat(getComputedStyle(field).paddingLeft)")
        assert field.bounding_box()["x"] + indent >= icon["x"] + icon["width"]
        page.locator("#search-results a[href*='17_taxol.html']").first.click()
        expect(page.locator("article h1 .highlighted")).to_have_text("taxol")


def test_the_sites_two_commands_bring_the_notebooks_with_their_data(chromium, book, tmp_path):
    for chapter in book.glob("notebooks/[0-9]*.html"):
        assert "running.html#from-the-website" in chapter.read_text("utf-8"), chapter
    with phone(chromium) as page:
        visit(page, book / "notebooks" / "11_numerics.html")
        expect(page.locator("a[href$='.ipynb']")).to_have_count(0)
        page.locator(".run-note a").click()
        expect(page.locator("a.wheel")).to_contain_text(book.as_uri())
        install, lab = map(shlex.split, page.locator("pre.commands").inner_text().splitlines())
    assert lab == ["mtcore", "lab"]
    alone = ["--no-deps", "--no-index", "--target", tmp_path / "installed"]
    subprocess.run([sys.executable, "-m", *install, *alone], cwd=tmp_path, check=True)
    copy = [tmp_path / "installed" / "bin" / "mtcore", "notebooks", "copied"]  # as `lab` does first
    only_the_wheel = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    subprocess.run(copy, cwd=tmp_path, env=only_the_wheel, check=True)
    names = {path.name for path in (ROOT / "notebooks").glob("[!.]*.*")}
    assert {path.name for path in (tmp_path / "copied").iterdir()} >= names > {"benchmark.csv"}


@pytest.mark.parametrize("figure", ["figure img", ".frames img"])
def test_a_tap_enlarges_a_figure_and_another_closes_it(chromium, book, figure):
    with phone(chromium) as page:
        visit(page, book / "notebooks" / "08_growth_and_pumping.html")
        small, large = page.locator(figure).first, page.locator("dialog.enlarged img")
        small.tap()
        assert large.bounding_box()["width"] > 2.5 * small.bounding_box()["width"]
        assert large.evaluate("image => image.src") == small.evaluate("image => image.src")
        page.touchscreen.tap(100, 200)
        expect(large).to_have_count(0)
        small.press("Enter")
        expect(large).to_be_visible()


def test_on_a_slow_link_frames_load_ahead_and_the_label_waits_for_its_picture(chromium, book):
    waiting = []
    with chromium.new_context(viewport=PHONE, offline=True) as context:
        page = context.new_page()
        page.route(re.compile(r"04_density-0-(?!2\.)"), lambda route: waiting.append(route))
        page.goto((book / "notebooks" / "04_density.html").as_uri(), wait_until="domcontentloaded")
        slider = page.get_by_role("slider", name="time of the contours (min)", exact=True)
        label, image = page.locator(".frames output"), page.locator(".frames img")
        expect(slider).to_have_attribute("aria-valuetext", "2")
        with page.expect_request(re.compile("_frames")):  # before any slider has moved
            slider.scroll_into_view_if_needed()
        with page.expect_request(re.compile("-10.webp")):
            slider.press("End")
        expect(slider).to_have_attribute("aria-valuetext", "10")
        page.wait_for_timeout(200)
        expect(label).to_have_text("2")
        waiting[-1].continue_()
        expect(label).to_have_text("10")
        assert image.get_attribute("src").endswith("-10.webp")


@pytest.mark.parametrize("number", sorted(set(NOTEBOOKS) - {"18"}))
def test_the_controls_work_by_keyboard_and_by_touch_on_a_light_page(chromium, book, number):
    (path,) = book.glob(f"notebooks/{number}_*.html")
    loaded = set(book.glob(f"notebooks/_frames/{number}_*"))
    with phone(chromium) as page:
        note_files(page, loaded)
        visit(page, path)
        sliders = page.locator(".frames input").all()
        assert sliders
        for slider in sliders:
            box = slider.locator("xpath=../..")
            image, seen = box.locator("img"), set()
            for move in ("Home", "End", None):
                slider.press(move) if move else slider.tap()
                expect(box).not_to_have_attribute("aria-busy", "true")
                picture = (path.parent / image.get_attribute("src")).read_bytes()
                seen.add((picture, slider.locator("xpath=../output").inner_text()))
            assert len({picture for picture, _ in seen}) >= 2 <= len({text for _, text in seen})
    assert weight(loaded) < HEAVIEST_PAGE
