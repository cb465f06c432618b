import csv
import json
import operator
import sys
import tomllib
from functools import partial

import pytest
from click.testing import CliRunner

import trustmeter
from experiments import studies
from experiments.scenario.check import convert
from experiments.studies.context import Context
from experiments.studies.load import load_study
from experiments.studies.settings import Expected
from trustmeter.cli import main

CODE = """
from experiments.studies import claims
from experiments.studies.findings import Findings
from experiments.studies.settings import Expected, StudySettings

class Settings(StudySettings, frozen=True, kw_only=True):
    factors: tuple[int, ...]
    product: Expected
    nodes: int = 1
    drop_rate: float = 0.0

def measure(settings, context):
    rows = context.over_seeds(int.__mul__, settings.factors)
    tables = {f"times{factor}": {"product": row} for factor, row in zip(settings.factors, rows)}
    return Findings([claims.value("=Product", settings.product, rows[0])], tables, ["Made up."])

def draw(settings, tables):
    from matplotlib.figure import Figure

    figure = Figure((1, 1))
    figure.text(0, 0, str(tables[f"times{settings.factors[0]}"]))
    return {f"times{settings.factors[0]}": figure}
"""
FILE = """format_version = 1
study = "toy"
seeds = 3
factors = [2, 5]
product = { paper = 4, tolerance = 0.5 }

[quick]
seeds = 2
product.tolerance = 0.25
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A study that is found as a shipped one is: by its folder."""
    home = tmp_path / "studies"
    (home / "toy").mkdir(parents=True)
    (home / "toy/study.py").write_text(CODE)
    (home / "toy/study.toml").write_text(FILE)
    monkeypatch.setattr(studies, "__file__", str(home / "__init__.py"))
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, str(home)])
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    for name in ("experiments.studies.toy.study", "experiments.studies.toy"):
        sys.modules.pop(name, None)


def reproduce(words):
    return CliRunner().invoke(main, ["reproduce", *words.split()], catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", studies.names())
def test_each_shipped_file_loads_at_both_sizes(name):
    assert load_study(name).settings.study == name
    assert load_study(name).settings != load_study(name, quick=True).settings


def test_a_study_leaves_its_claims_tables_figures_and_summary(toy):
    result = reproduce("toy --jobs 1 --out toy")
    assert result.exit_code == 0
    assert "paper 4; measured 4 [" in result.stdout
    assert "Made up." in result.stdout
    assert "100%" in result.stderr
    files = contents(toy / "toy")
    header, row = csv.reader(files["claims.csv"].decode().splitlines())
    assert header == ["claim", "paper", "measured", "verdict", "low", "high", "tolerance", "note"]
    assert row[:4] == ["'=Product", "4", "4", "agrees"]
    assert files["times5.csv"] == b"product\n5\n10\n15\n"
    assert (files["times2.png"][1:4], files["times2.pdf"][1:4]) == (b"PNG", b"PDF")
    summary = json.loads(files["summary.json"])
    assert (summary["format_version"], summary["seeds"], summary["quick"]) == (1, [1, 2, 3], False)


def test_flags_go_over_the_quick_table_and_the_saved_file_gives_the_same_claims(toy):
    result = trustmeter.reproduce("toy", out="a", quick=True, seeds=4, jobs=1, settings={"first_seed": 11})
    assert (result.summary["seeds"], result.summary["quick"]) == ([11, 12, 13, 14], True)
    assert (result.claims[0].measured, result.claims[0].verdict) == ("25", "differs")
    assert tomllib.loads((toy / "a/study.toml").read_text())["product"] == {"paper": 4, "tolerance": 0.25}
    reproduce("a/study.toml --jobs 1 --out b")
    assert (toy / "b/claims.csv").read_bytes() == (toy / "a/claims.csv").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_edited_copy_runs_however_it_was_saved(toy, encoding):
    edited = reproduce("toy --show").stdout.replace("[2, 5]", "[7]")
    (toy / "my.toml").write_text(edited, encoding=encoding, newline="\r\n")
    assert "measured 14 " in reproduce("my.toml --jobs 1 --out out").stdout


def test_a_result_is_replaced_only_when_asked_and_other_files_stay(toy):
    reproduce("toy --jobs 1 --out out")
    for name in ("mine.png", "scenario.toml"):
        (toy / "out" / name).write_text("mine")
    before = contents(toy / "out")
    assert reproduce("toy --jobs 1 --out out --set factors=3").exit_code == 2
    assert contents(toy / "out") == before
    assert reproduce("toy --jobs 1 --out out --set factors=3 --overwrite").exit_code == 0
    kept = {"claims.csv", "study.toml", "summary.json", "mine.png", "times3.csv", "times3.png", "times3.pdf"}
    assert set(contents(toy / "out")) == kept | {"scenario.toml"}


def test_a_key_may_have_the_name_of_a_runs_flag(toy):
    settings = load_study("toy", overrides={"nodes": "7", "drop-rate": "0.5"}).settings
    assert (settings.nodes, settings.drop_rate) == (7, 0.5)
    with pytest.raises(trustmeter.InputError, match=r"seed is not a setting\. Did you mean seeds"):
        load_study("toy", overrides={"seed": "7"})


@pytest.mark.parametrize("name", ["study.toml", "claims.csv", "times5.csv", "times2.pdf"])
def test_a_users_file_is_not_overwritten(toy, name):
    (toy / "out").mkdir()
    (toy / "out" / name).write_text("mine")
    assert reproduce("toy --jobs 1 --out out").exit_code == 2
    assert contents(toy / "out") == {name: b"mine"}


def test_figures_are_redrawn_from_the_tables(toy):
    reproduce("toy --jobs 1 --out out")
    before = contents(toy / "out")
    (toy / "out/times2.png").unlink()
    assert [path.name for path in trustmeter.report("out")] == ["times2.png", "times2.pdf"]
    assert contents(toy / "out") == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("factors", "factor", "line 4: factor is not a setting. Did you mean factors?"),
        ("product.tolerance", "product.tolerence", "line 9: in [quick], product.tolerence is not a setting"),
        ("seeds = 3", "seeds = 0", "line 3: seeds cannot be 0"),
        ("format_version = 1", "format_version = 2\nnew = 1", "line 1: format_version is 2"),
        ('"toy"', '"toys"', "line 2: There is no study named 'toys'. Did you mean toy?"),
        ('study = "toy"', "", "has no study"),
        ("seeds = 2", 'study = "toy"', "line 8: quick must be a table of settings"),
    ],
)
def test_a_mistake_in_the_file_names_its_line(toy, old, new, message):
    (toy / "my.toml").write_text(FILE.replace(old, new))
    result = reproduce("my.toml --out out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (toy / "out").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("toi --out out", "Did you mean toy?"),
        ("gone.toml --out out", "gone.toml is not a file"),
        ("toy", "--out is missing"),
        ("toy --show --quick", "takes no other flag"),
        ("toy --out out --seeds 0", "--seeds: seeds cannot be 0"),
        ("toy --out out --seeds 2 --set seeds=3", "given twice"),
        ("toy --out out --set study=shield", "cannot be set"),
        ("toy --out out --set factors", "key=value"),
        ("toy --out out --jobs 0", "--jobs cannot be 0"),
    ],
)
def test_a_wrong_flag_is_explained(toy, words, message):
    result = reproduce(words)
    assert result.exit_code == 2
    assert message in result.stderr


def test_workers_keep_the_order_and_pass_errors_on(tmp_path):
    context = Context([3, 4], tmp_path, jobs=2)
    assert context.over_seeds(operator.pow, [1, 2, 10]) == [[1, 1], [8, 16], [1000, 10000]]
    with pytest.raises(ZeroDivisionError):
        context.map(partial(operator.truediv, 1), [1, 0])
    with pytest.raises(trustmeter.InputError, match="papers is not a setting"):
        context.map(partial(convert, schema=Expected), [{"papers": 1}] * 2)
