import csv
import errno
import json
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.results import folder
from experiments.results.csv_tables import read_table, write_table
from experiments.results.folder import check_free, load, save
from experiments.results.run import RunResult
from experiments.scenario.errors import InputError

USUAL = {
    **dict.fromkeys(("seed", "contacts", "exchanges", "refused_contacts", "duration_s"), 1),
    **dict.fromkeys(("version", "mobility", "strategy", "scheme", "spam_check"), "x"),
    **{name: {} for name in ("roles", "traffic_bytes", "mended")},
    "oracle_used": False,
    "warnings": [],
    "confusion": {"tp": 1, "tn": 2, "fp": 0, "fn": 0},
    "thresholds": {"untrusted": 25, "trusted": 75},
    "readings": {"generated": 2, "delivered": 1, "pending": 1},
    "privacy": {"jumbling": None},
}


def small_result(**more_tables):
    tables = {
        "mcc": {"time_s": np.array([0, 3600]), "mcc": np.array([-0.0, 2 / 3])},
        "nodes": {"node": ["001", "-1", "1157"], "r": [50.0, None, np.nan], "ok": [True, np.False_, None]},
    }
    summary = USUAL | {"final_mcc": np.float64(2 / 3), "nodes": np.int64(3), "latency_s": {"mean": float("nan")}}
    return RunResult(summary, tables | more_tables, "name = 'é'\n")


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_the_bytes_are_fixed(tmp_path):
    save(small_result(), tmp_path)
    files = contents(tmp_path)
    assert json.loads(files.pop("summary.json"))["latency_s"] == {"mean": None}
    assert files == {
        "mcc.csv": b"time_s,mcc\n0,0\n3600,0.666666666667\n",
        "nodes.csv": b"node,r,ok\n001,50,true\n-1,,false\n1157,,\n",
        "scenario.toml": b"name = '\xc3\xa9'\n",
    }


def test_a_result_reads_back_with_its_types(tmp_path):
    result, out = small_result(pairs={"a": []}), tmp_path / "new" / "run"
    save(result, out)
    loaded = load(out)
    assert result.folder == loaded.folder == out
    own = {"format_version": 1, "final_mcc": 0.666666666667, "nodes": 3, "latency_s": {"mean": None}}
    assert loaded.summary == USUAL | own
    assert loaded.final_mcc == loaded.mcc["mcc"][-1]
    assert loaded.nodes == {"node": ["001", "-1", "1157"], "r": [50, None, None], "ok": [True, False, None]}
    assert loaded.rows("mcc")[0] == result.rows("mcc")[0] == {"time_s": 0, "mcc": 0}
    assert loaded.rows("pairs") == []
    assert loaded.scenario_toml == result.scenario_toml
    with pytest.raises(KeyError, match="it has: mcc, nodes, pairs"):
        loaded.rows("uploads")


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\t=1", "\r=1", " =1", "-inf", '=A("b",1)'])
def test_a_formula_stays_text_in_a_spreadsheet(tmp_path, text):
    write_table(tmp_path / "t.csv", {text: [text]})
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [["'" + text], ["'" + text]]


@given(st.lists(st.text("'=-+@1a ,;\"\t\r\n") | st.text()))
def test_any_text_reads_back_unchanged(tmp_path, texts):
    write_table(tmp_path / "t.csv", {"node": texts})
    assert read_table(tmp_path / "t.csv", {}) == {"node": texts}


def test_a_long_table_keeps_every_row(tmp_path):
    write_table(tmp_path / "t.csv", {"n": np.arange(45_000)})
    assert read_table(tmp_path / "t.csv", {"n": "integer"}) == {"n": list(range(45_000))}


def test_columns_of_unequal_length_are_refused(tmp_path):
    with pytest.raises(ValueError, match="one length"):
        write_table(tmp_path / "t.csv", {"a": [1], "b": []})


def test_a_folder_saved_again_on_windows_loads_the_same(tmp_path):
    save(small_result(), tmp_path)
    before = load(tmp_path)
    for name, content in contents(tmp_path).items():
        (tmp_path / name).write_bytes(b"\xef\xbb\xbf" + content.replace(b"\n", b"\r\n"))
    assert vars(load(tmp_path)) == vars(before)


def test_checking_leaves_nothing_behind(tmp_path):
    check_free(tmp_path, False)
    check_free(tmp_path / "a" / "b", False)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("name", ["summary.json", "scenario.toml", "nodes.csv", "report.html"])
def test_nothing_is_replaced_unasked(tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match="--overwrite"):
        check_free(tmp_path, False)
    with pytest.raises(InputError, match="--overwrite"):
        save(small_result(), tmp_path, False)
    assert contents(tmp_path) == {name: b"mine"}


def test_overwriting_removes_our_stale_files_and_no_others(tmp_path):
    save(small_result(uploads={"n": [1]}), tmp_path)
    for name in ("report.html", "mcc.png", "notes.txt", "mine.csv"):
        (tmp_path / name).write_text("x")
    save(small_result(), tmp_path, True)
    assert set(contents(tmp_path)) == {"summary.json", "scenario.toml", "mcc.csv", "nodes.csv", "notes.txt", "mine.csv"}


def test_a_summary_cannot_name_files_outside_its_folder(tmp_path):
    (tmp_path / "mine.csv").write_text("x")
    (tmp_path / "run").mkdir()
    (tmp_path / "run/summary.json").write_text('{"format_version": 1, "tables": {"../mine": {}}}')
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path / "run")
    save(small_result(), tmp_path / "run", True)
    assert (tmp_path / "mine.csv").exists()


def test_a_full_disk_keeps_the_old_result(tmp_path, monkeypatch):
    save(small_result(), tmp_path)
    before = contents(tmp_path)

    def write_half(path, table):
        path.write_text("time_s,")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(folder, "write_table", write_half)
    with pytest.raises(InputError, match="No space left"):
        save(small_result(), tmp_path, True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("out", "message"), [("file", "not a folder"), ("file/run", "not a folder"), (".", "a folder has")]
)
def test_an_impossible_place_is_refused(tmp_path, out, message):
    (tmp_path / "file").touch()
    (tmp_path / "mcc.csv").mkdir()
    with pytest.raises(InputError, match=message):
        check_free(tmp_path / out, True)


def test_a_read_only_place_is_refused(tmp_path):
    locked = tmp_path / "locked"
    locked.mkdir(mode=0o500)
    if os.access(locked, os.W_OK):
        pytest.skip("this user can write anywhere")
    with pytest.raises(InputError, match="Permission denied"):
        check_free(locked / "run", False)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", None, "no finished run"),
        ("summary.json", b"{\n,", r"summary\.json, line 2"),
        ("summary.json", b"[]", "no format_version"),
        ("summary.json", b'{"format_version": 2}', "format_version 2.*Upgrade"),
        ("scenario.toml", None, r"Cannot read .*scenario\.toml"),
        ("mcc.csv", None, r"Cannot read .*mcc\.csv"),
        ("mcc.csv", b"", "lacks time_s, mcc"),
        ("mcc.csv", b"\xff", "not UTF-8"),
        ("mcc.csv", b"time_s,mcc\n0,0\n1\n", r"mcc\.csv, line 3: 1 cells"),
        ("mcc.csv", b"time_s,mcc\n\n0,high\n", r"mcc\.csv, line 3: mcc is 'high'"),
    ],
)
def test_a_damaged_folder_names_the_cause(tmp_path, name, content, message):
    save(small_result(), tmp_path)
    (tmp_path / name).unlink()
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda summary: summary.pop("final_mcc"), "final_mcc is missing"),
        (lambda summary: summary["readings"].pop("pending"), r"readings\.pending is missing"),
        (lambda summary: summary["tables"].pop("nodes"), r"tables\.nodes is missing"),
        (lambda summary: summary.update(confusion=[1]), r"confusion cannot be \[1\]"),
    ],
)
def test_a_summary_that_lacks_a_key_names_it_and_can_be_replaced(tmp_path, damage, message):
    save(small_result(), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    damage(summary)
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match=rf"summary\.json: {message}"):
        load(tmp_path)
    save(small_result(), tmp_path, overwrite=True)
    assert load(tmp_path).summary["nodes"] == 3
