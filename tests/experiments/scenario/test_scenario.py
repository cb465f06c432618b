import contextlib
import tomllib

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.scenario.dump import describe_settings, to_toml
from experiments.scenario.errors import InputError
from experiments.scenario.flags import FLAGS
from experiments.scenario.kinds import addresses, default_of, dotted, kind_of, metadata, table_of
from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario

KEYS = [dotted(address) for address in addresses(kind_of(Scenario))]


def refusal(source=None, overrides=None):
    with pytest.raises(InputError) as error:
        load_scenario(source, overrides)
    return str(error.value)


def test_overrides_win_over_the_file_in_any_spelling(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text("[run]\nnodes = 30\nseed = 4\nhours = 3\n")
    overrides = {"nodes": np.int64(40), "drop-rate": "0.5", "spam_rate": 0.25, "--range": "20", "run.hours": None}
    scenario = load_scenario(path, overrides)
    assert (scenario.run.nodes, scenario.run.seed, scenario.run.hours) == (40, 4, None)
    assert (scenario.attackers.drop_rate, scenario.attackers.spam_rate, scenario.mobility.range_m) == (0.5, 0.25, 20)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[run]\n\nnodse = 3", "line 3: run.nodse is not a setting. Did you mean run.nodes? Allowed in [run]: "),
        ("[run]\ndroppers = 3", "line 2: run.droppers is not a setting. Did you mean attackers.droppers?"),
        ("nodes = 3", "line 1: nodes is not a setting. Did you mean run.nodes?"),
        ("[mobility]\nrange = 3", "line 2: mobility.range is not a setting. Did you mean mobility.range_m?"),
        ("#\n[atackers]\ndroppers = 3", "line 2: atackers is not a setting. Did you mean attackers?"),
        ("[attackers]\ndrop_rate = 30", "line 2: attackers.drop_rate cannot be 30. Allowed: a number from 0 to 1."),
        ("run.crypto = 'modeled'", "line 1: run.crypto cannot be 'modeled'. Did you mean 'modelled'? Allowed: "),
        ("[run]\nnodes = '5'", "line 2: run.nodes cannot be the text '5'. Allowed: a whole number"),
        ("[run]\nnodes = true", "line 2: run.nodes cannot be true."),
        ("[run]\nhours = inf", "line 2: run.hours cannot be inf."),
        ("[run]\nhours = nan", "line 2: run.hours cannot be nan."),
        ("run = 3", "line 1: run cannot be 3. Allowed: a table with the keys"),
        ("[run]\nnodes = 3\nnodes = 4\n", "line 3, column 10: not valid TOML"),
        ("[run]\nnodes =", "line 2: not valid TOML"),
        ("format_version = 2\n[future]", "line 1: format_version is 2, and this TrustMeter reads scenarios up to 1."),
    ],
)
def test_a_mistake_gets_its_file_line_and_remedy(tmp_path, text, expected):
    path = tmp_path / "s.toml"
    path.write_text(text)
    assert refusal(path).startswith(f"{path}, {expected}")


def test_a_mistake_in_a_flag_is_not_blamed_on_the_file(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text("[attackers]\ndrop_rate = 0.5")
    assert refusal(path, {"--drop-rate": "2"}).startswith("--drop-rate: attackers.drop_rate cannot be 2.")
    assert refusal(path, {"attackers.drop_rate": "2"}).startswith("attackers.drop_rate cannot be 2.")
    assert "Did you mean attackers.drop_rate?" in refusal(path, {"atackers.drop_rate": "1"})
    assert "given twice" in refusal(path, {"nodes": 20, "run.nodes": 30})


def test_unreadable_and_oversized_files(tmp_path):
    assert "absent.toml: cannot read" in refusal(tmp_path / "absent.toml")
    assert "cannot read" in refusal(tmp_path)
    (tmp_path / "big.toml").write_bytes(b"#" * 1_000_001)
    assert "1,000,000 bytes at most" in refusal(tmp_path / "big.toml")


def test_a_scenario_built_in_python_is_checked_too():
    default = Scenario()
    wrong = msgspec.structs.replace(default, attackers=msgspec.structs.replace(default.attackers, drop_rate=2.0))
    assert "attackers.drop_rate cannot be 2.0" in refusal(wrong)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_means_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "s.toml"
    path.write_text("# Café\n[run]\nseed = 7\n", encoding=encoding, newline=newline)
    assert load_scenario(path) == load_scenario(None, {"seed": 7})


def test_a_value_in_an_unknown_code_page_is_not_guessed(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text("[trace]\npath = 'кафе.dat'\n", encoding="cp1251")
    assert "line 2: trace.path holds bytes that are not text" in refusal(path)


def test_paths_follow_their_file_and_survive_a_change_of_folder(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/s.toml").write_text("trace.path = '../t.dat'\nexchange.strategy = 'mine.py:Swap'")
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("study/s.toml", {"scheme": "other.py:Judge"})
    assert scenario.trace.path == str(tmp_path / "t.dat")
    assert scenario.exchange.strategy == f"{tmp_path}/study/mine.py:Swap"
    assert scenario.trust.scheme == f"{tmp_path}/other.py:Judge"
    (tmp_path / "study/saved.toml").write_text(to_toml(scenario))
    monkeypatch.chdir(tmp_path / "study")
    assert load_scenario("saved.toml") == scenario


def test_every_flag_names_a_setting():
    assert {flag.key for flag in FLAGS.values()} <= set(KEYS)


def test_the_listing_is_the_default_scenario_and_explains_every_key():
    text = describe_settings()
    assert load_scenario(tomllib.loads(text)) == Scenario()
    for section in kind_of(Scenario).fields:
        for field in table_of(section.type).fields if table_of(section.type) else ():
            assert f"{field.encode_name} = " in text
            assert metadata(field.type).get("description"), f"{section.name}.{field.name} has no description"


def test_none_always_means_the_default():
    """TOML has no None, so a saved scenario could not say None where the default is something else."""
    for section in msgspec.structs.fields(Scenario):
        if table := table_of(msgspec.inspect.type_info(section.type)):
            for field in table.fields:
                kind = field.type.type if isinstance(field.type, msgspec.inspect.Metadata) else field.type
                assert not getattr(kind, "includes_none", False) or default_of(field) is None, field.name


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.floats(0, 1).map(str),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=3,
)


@given(st.dictionaries(st.sampled_from([*KEYS, *FLAGS]) | st.text(max_size=8), VALUES, max_size=2))
def test_any_overrides_are_refused_or_round_trip(overrides):
    try:
        scenario = load_scenario(None, overrides)
    except InputError:
        return
    assert load_scenario(tomllib.loads(to_toml(scenario))) == scenario


@given(position=st.integers(0, 2000), cut=st.integers(0, 6), junk=st.binary(max_size=4))
def test_a_damaged_file_raises_only_our_error(tmp_path, position, cut, junk):
    data = to_toml(Scenario()).encode()
    position %= len(data)
    (tmp_path / "s.toml").write_bytes(data[:position] + junk + data[position + cut :])
    with contextlib.suppress(InputError):
        assert isinstance(load_scenario(tmp_path / "s.toml"), Scenario)


@pytest.mark.parametrize(
    "content",
    [
        '[run]\ncrypto = "modelled"\n[trace]\nids = ["Zoë", "7"]\n'.encode("cp1252"),
        '[run]\ncrypto = "modelled"\n[trace]\nids = ["Zoë", "7"]\n'.encode() + b"# caf\xe9\n",
        "```toml\n[run]\ncrypto\xa0=\xa0“Modelled”\n[trace]\nids = [‘Zoë’, „7“]\n```\n".encode(),
    ],
)
def test_a_scenario_from_a_word_processor_or_a_web_page_means_the_same(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    scenario = load_scenario(tmp_path / "s.toml")
    assert (scenario.run.crypto, scenario.trace.ids) == ("modelled", ("Zoë", "7"))


def test_text_inside_quotes_and_ids_in_a_flag_stay_as_typed(tmp_path):
    (tmp_path / "s.toml").write_text("[trace]\nids = [\"a\xa0“b”\", '#‘c’']\n", encoding="utf-8")
    assert load_scenario(tmp_path / "s.toml").trace.ids == ("a\xa0“b”", "#‘c’")
    assert load_scenario(None, {"ids": "001,1e3,1_0,true"}).trace.ids == ("001", "1e3", "1_0", "true")
