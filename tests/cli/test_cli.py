"""Parsing and messages. What the commands do is tested in test_compendium.py."""

import math

import pytest

from mtcore.cli import build_parser, main, parse_value, shield_values
from mtcore.version import __version__


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("1e-3", 1e-3),
        ("-2.5", -2.5),
        ("inf", math.inf),
        ("None", None),
        ("True", True),
        ("[0.3, 1]", [0.3, 1]),
        ("(0.3, 1)", [0.3, 1]),
        ("'3'", "3"),
        ("flux", "flux"),
        ("two words", "two words"),
        ("1 / 0", "1 / 0"),
        ("", ""),
    ],
)
def test_values_are_literals_or_else_text(text, value):
    assert repr(parse_value(text)) == repr(value)


def test_a_negative_value_is_not_an_option():
    args = build_parser().parse_args(shield_values(["figures", "-p", "mu", "-1e-3", "3"]))
    assert args.numbers == [3]
    assert [(name, float(text)) for name, text in args.parameters] == [("mu", -1e-3)]


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ("", "figures"),
        ("figs", "figs"),
        ("figures three", "three"),
        ("figures -p alpha", "-p"),
        ("figures -p alpha --out there", "-p"),
        ("figures --fast", "--fast"),
        ("notebooks", "DIR"),
    ],
)
def test_misuse_gets_one_line(capsys, arguments, culprit):
    assert main(arguments.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("mtcore: ") and culprit in line


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"mtcore {__version__}\n"
