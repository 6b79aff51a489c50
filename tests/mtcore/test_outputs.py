"""Whatever lies in a folder, writing results into it loses none of the user's files."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcore.outputs import RECORD, deliver

NAMES = st.sampled_from("abcd")


def contents(folder):
    return {path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@given(st.lists(st.tuples(st.sampled_from(["user", "one", "other"]), st.sets(NAMES)), max_size=8))
def test_no_sequence_of_runs_and_edits_loses_an_edit(steps):
    with TemporaryDirectory() as place:
        folder, latest = Path(place), {}
        for k, (who, names) in enumerate(steps):
            files = {name: f"{who} {k} {name}".encode() for name in names}
            if who == "user":
                for name, content in files.items():
                    (folder / name).write_bytes(content)
                continue
            latest = {one for one in contents(folder) if one.startswith(b"user")}
            deliver(folder, files, who, {})
            assert latest <= contents(folder)
            here = {path.name: path.read_bytes() for path in folder.glob("?")}
            assert {
                name: one for name, one in here.items() if one.startswith(who.encode())
            } == files


def test_a_rerun_leaves_nothing_behind(tmp_path):
    assert deliver(tmp_path, {"a": b"1", "b": b"1"}, "job", {}) == []
    [said] = deliver(tmp_path, {"a": b"2"}, "job", {"options": {"window": [0, 25]}})
    assert said.startswith("Removed") and sorted(os.listdir(tmp_path)) == [RECORD, "a"]
    entry = json.loads((tmp_path / RECORD).read_text())["jobs"]["job"]
    assert entry["options"] == {"window": [0, 25]} and entry["files"]["a"].startswith("d4735e3a")


def test_folders_and_links_in_the_way_are_moved_whole(tmp_path, links):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "notes").write_text("mine")
    (tmp_path / "b").symlink_to(tmp_path / "nowhere")
    (tmp_path / "set-aside-1").write_text("mine too")
    with pytest.raises(ValueError, match="is the input"):
        deliver(tmp_path, {"a": b"new"}, "job", {}, inputs=[tmp_path / "a" / "notes"])
    [said] = deliver(tmp_path, {"a": b"new", "b": b"new"}, "job", {})
    assert said.endswith("set-aside-2: a, b")
    assert (tmp_path / "set-aside-2/a/notes").read_text() == "mine"
    assert (tmp_path / "set-aside-2/b").is_symlink()


ODD_FILES = ["[]", '{"a": [1]}', '{"a": null}', '{"": "1"}', '{"..": "1"}', '{"a/b": "1"}']


@pytest.mark.parametrize(
    "text",
    ["{", "[]", '{"jobs": []}', '{"jobs": {"job": 1}}', '{"jobs": {"job": {}}}', "[" * 5000]
    + ['{"jobs": {"job": {"files": %s}}}' % files for files in ODD_FILES],  # noqa: UP031
    ids=lambda text: text[:50],
)
def test_a_damaged_record_vouches_for_nothing(tmp_path, text):
    (tmp_path / RECORD).write_text(text)
    (tmp_path / "a").write_text("mine")
    deliver(tmp_path, {"a": b"new"}, "job", {})
    assert {b"mine", b"new", text.encode()} < contents(tmp_path)


def test_a_record_cannot_reach_outside_its_folder(tmp_path):
    deliver(tmp_path / "out", {"a": b"same"}, "job", {})
    (tmp_path / "mine").write_bytes(b"same")
    record = tmp_path / "out" / RECORD
    record.write_text(record.read_text().replace('"a"', '"../mine"'))
    deliver(tmp_path / "out", {"b": b"new"}, "job", {})
    assert (tmp_path / "mine").exists()


def test_a_failure_puts_back_what_was_moved(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("mine")
    rename = os.replace

    def failing(source, target):
        if Path(target).name == "b":
            raise PermissionError(13, "in use")
        rename(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(OSError, match="no file was changed"):
        deliver(tmp_path, {"a": b"new", "b": b"new"}, "job", {})
    assert os.listdir(tmp_path) == ["a"] and (tmp_path / "a").read_text() == "mine"


def test_a_record_with_no_hash_does_not_vouch_for_a_link(tmp_path, links):
    (tmp_path / RECORD).write_text('{"jobs": {"job": {"files": {"link": null}}}}')
    (tmp_path / "link").symlink_to("nowhere")
    deliver(tmp_path, {"a": b"new"}, "job", {})
    assert (tmp_path / "link").is_symlink()


def test_a_disk_that_is_full_by_the_time_of_the_record_changes_nothing(tmp_path, monkeypatch):
    deliver(tmp_path, {"a": b"old"}, "job", {})
    before, room = contents(tmp_path), iter([True, False])

    def fsync(file):
        if not next(room):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="no file was changed"):
        deliver(tmp_path, {"a": b"new"}, "job", {})
    assert contents(tmp_path) == before


def test_commands_that_write_at_once_are_all_recorded(tmp_path):
    jobs = [f"job {k}" for k in range(24)]
    with ThreadPoolExecutor(8) as pool:
        said = list(pool.map(lambda job: deliver(tmp_path, {job: b"1"}, job, {}), jobs))
    assert not any(said) and sorted(os.listdir(tmp_path)) == sorted([RECORD, *jobs])
    assert set(json.loads((tmp_path / RECORD).read_text())["jobs"]) == set(jobs)


def test_a_users_file_in_another_case_is_kept_under_its_own_name(caseless):
    (caseless / "Summary.csv").write_text("mine")
    with pytest.raises(ValueError, match="is the input"):
        deliver(caseless, {"summary.csv": b"new"}, "job", {}, inputs=[caseless / "Summary.csv"])
    [said] = deliver(caseless, {"summary.csv": b"new"}, "job", {})
    assert said.endswith(": Summary.csv") and os.listdir(caseless / "set-aside-1") == [
        "Summary.csv"
    ]
    assert (caseless / "set-aside-1" / "Summary.csv").read_text() == "mine"


def test_an_edit_survives_a_rerun_in_another_case(caseless):
    deliver(caseless, {"A": b"old"}, "job", {})
    (caseless / "A").write_text("mine")
    deliver(caseless, {"a": b"new"}, "job", {})
    assert {b"mine", b"new"} < contents(caseless) and (caseless / "a").read_text() == "new"
