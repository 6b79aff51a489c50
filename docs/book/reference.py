"""The directive `public-names`, which documents whatever a module offers today."""

import ast
import inspect
from importlib import import_module
from textwrap import indent
from types import ModuleType
from typing import NamedTuple

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.ext.napoleon.docstring import NumpyDocstring
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.docutils import SphinxDirective


class Definition(NamedTuple):
    module: ModuleType
    statement: ast.stmt


def definitions(module: ModuleType) -> dict[str, Definition]:
    """The names that a module defines. A package also has those that it takes from its files."""
    found = {}
    for statement in ast.parse(inspect.getsource(module)).body:
        match statement:
            case (
                ast.FunctionDef(name=name)
                | ast.ClassDef(name=name)
                | ast.Assign(targets=[ast.Name(id=name)])
                | ast.AnnAssign(target=ast.Name(id=name))
            ):
                found[name] = Definition(module, statement)
            case ast.Assign(targets=[ast.Tuple(elts=targets)]):
                found |= {ast.unparse(target): Definition(module, statement) for target in targets}
            case ast.ImportFrom(module=str(file), level=1) if hasattr(module, "__path__"):
                taken = [alias.name for alias in statement.names]
                inner = definitions(import_module(f".{file}", module.__name__))
                found |= {name: inner[name] for name in inner if name in taken}
    return found


def public_names(module: str, *parts: str) -> dict[str, Definition]:
    """A module's public names, or those that a package itself offers from these parts."""
    if offered := getattr(import_module(module), "HOMES", None):
        homes = {part: definitions(import_module(f"{module}.{part}")) for part in parts}
        return {name: homes[part][name] for part in parts for name in offered[f".{part}"]}
    found = definitions(import_module(module))
    chosen = parts or getattr(import_module(module), "__all__", found)
    return {name: found[name] for name in found if name in chosen and not name.startswith("_")}


def entry(name: str, definition: Definition) -> str:
    module, statement = definition
    if isinstance(statement, ast.FunctionDef):
        return f".. autofunction:: {name}"
    if isinstance(statement, ast.ClassDef):
        return f".. autoclass:: {name}\n   :members:"
    # A constant is shown as it is written, because its comments say what it means.
    lines = inspect.getsource(module).splitlines()
    first = statement.lineno - 1
    while lines[first - 1].startswith("# "):
        first -= 1
    source = indent("\n".join(lines[first : statement.end_lineno]), "   ")
    docstring = ModuleAnalyzer.for_module(module.__name__).find_attr_docs().get(("", name), [])
    body = f"{NumpyDocstring(docstring)}\n\n.. code-block:: python\n\n{source}"
    return f".. py:data:: {name}\n\n{indent(body, '   ')}"


def set_dashes(entries: nodes.Element) -> None:
    """Sphinx puts two hyphens before each description, and smart quotes are off in this book."""
    for text in list(entries.findall(nodes.Text)):
        is_code = isinstance(text.parent, nodes.literal | nodes.FixedTextElement)
        if " -- " in text and not is_code:
            text.parent.replace(text, nodes.Text(text.replace(" -- ", " – ")))


class PublicNames(SphinxDirective):
    """A table of the functions and classes, an entry for each, and then the constants.

    The first argument is a module. Any others are parts in its `HOMES` if that module is `mtcore`
    or `mtplate`, and otherwise the only names to show.
    """

    required_arguments = 1
    optional_arguments = 20

    def run(self) -> list[nodes.Node]:
        found = public_names(*self.arguments)
        kinds = ast.FunctionDef | ast.ClassDef
        callables = [name for name in found if isinstance(found[name].statement, kinds)]
        constants = [name for name in found if name not in callables]
        blocks = [f".. currentmodule:: {self.arguments[0]}"]
        if len(callables) > 1:
            blocks += [
                ".. autosummary::\n   :signatures: none",
                indent("\n".join(callables), "   "),
            ]
        blocks += [entry(name, found[name]) for name in callables + constants]
        entries = nodes.container("", *self.parse_text_to_nodes("\n\n".join(blocks)))
        set_dashes(entries)
        return entries.children


def skip_bare_fields(app: Sphinx, what: str, name: str, member: object, *_: object) -> bool | None:
    """A NamedTuple's docstring explains its fields, and Python's own text for them says nothing."""
    return (member.__doc__ or "").startswith("Alias for field number") or None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-skip-member", skip_bare_fields)
    app.add_directive("public-names", PublicNames)
    return {"parallel_read_safe": True}
