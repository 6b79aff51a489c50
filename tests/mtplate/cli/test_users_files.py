"""The commands keep the user's files, and never mix the results of two plates."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest
from synthetic import series

from mtcore.outputs import RECORD
from mtplate.cli import main

FIT = "fit one.csv --tubulin 10 14 20 28 -p alpha 0.6 -p gamma 0 --out out"


@pytest.fixture(autouse=True)
def plates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(("one", "two")):
        series(seed).T.to_pandas().rename_axis("Time (min)").to_csv(f"{name}.csv")


def run(command):
    assert main(command.split()) == 0


def test_files_with_the_names_of_results_are_kept(capsys):
    run(FIT)
    mine = ["scaling.png", "ranking.csv", "curves.png", "estimates.csv"]
    for name in mine:
        Path("out", name).write_text(f"my {name}")
    run("summarise one.csv --out out")
    run(FIT)
    places = {
        path.read_text(): path.parent.name
        for path in Path("out").rglob("*.*")
        if path.stat().st_size < 20
    }
    assert [places[f"my {name}"] for name in mine] == ["out", "out", "set-aside-1", "set-aside-2"]
    assert "set-aside-1: curves.png" in capsys.readouterr().out


def test_a_fit_stays_beside_a_summary_of_its_own_plate_only():
    run(FIT)
    run("summarise one.csv --out out")
    assert Path("out/fit.nc").exists()
    run("summarise two.csv --out out --window 0 9")
    assert set(os.listdir("out")) == {"summary.csv", "curves.png", "set-aside-1", RECORD}
    assert {"fit.nc", "fit.png", "estimates.csv"} <= set(os.listdir("out/set-aside-1"))
    [entry] = json.loads(Path("out", RECORD).read_text())["jobs"].values()
    assert (list(entry["inputs"]), entry["options"]["window"]) == (["two.csv"], [0, 9])


def test_a_folder_of_an_earlier_release_takes_a_rerun():
    run(FIT)
    Path("out", RECORD).unlink()
    Path("out/notes.txt").write_text("mine")
    for _ in range(2):
        run("summarise two.csv --out out")
    left = {"summary.csv", "curves.png", "notes.txt", "set-aside-1", RECORD}
    assert set(os.listdir("out")) == left and Path("out/set-aside-1/fit.png").exists()


def test_read_keeps_what_it_did_not_write():
    Path("tidy.csv").write_text("mine")
    for plate in ("one", "two"):
        run(f"read {plate}.csv --out tidy.csv")
    assert [path.read_text() for path in Path().glob("set-aside-*/*")] == ["mine"]


def test_fit_and_summarise_give_one_summary_of_a_window():
    run(f"{FIT} --window 0 6")
    run("summarise one.csv --tubulin 10 14 20 28 --window 0 6 --out other")
    run("summarise one.csv --tubulin 10 14 20 28 --out whole")
    fitted, summarised, whole = (pd.read_csv(f"{x}/summary.csv") for x in ("out", "other", "whole"))
    assert fitted.equals(summarised) and not fitted.equals(whole)


def test_a_name_in_another_case_is_the_same_file(caseless, capsys):
    raw = Path("one.csv").read_bytes()
    assert main(["read", "One.csv", "--out", "ONE.csv"]) == 2
    assert "is the input" in capsys.readouterr().err and Path("one.csv").read_bytes() == raw
    assert main(["read", "one.csv", "--out", "tidy.png", "--plot", "Tidy.png"]) == 2
    assert "of its own" in capsys.readouterr().err
