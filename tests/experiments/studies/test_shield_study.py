import pytest

from experiments.scenario.errors import InputError
from experiments.studies.findings import rows_of, table_from_rows
from experiments.studies.load import load_study
from experiments.studies.run import run_study
from experiments.studies.shield.study import judge

TINY = {
    "seeds": 1,
    "swarm_size": 20,
    "duration_h": 3,
    "attacks": ["colluder"],
    "shares": [0.2, 0.8],
    "claimed_share": 0.2,
}


def test_a_minority_is_filtered_and_a_colluding_majority_wins(tmp_path):
    result = run_study(*load_study("shield", True, TINY), tmp_path, jobs=1)
    (few,), (unfiltered,), (many,) = (
        rows_of(result.tables["runs"], share=share, filter=state)
        for share, state in ((0.2, "on"), (0.2, "off"), (0.8, "on"))
    )
    assert few["faulty_reports"] == pytest.approx(0.2, abs=0.03)
    # The sensors' own noise is 1 dB.
    assert few["accepted_rmse"] == pytest.approx(1, abs=0.2)
    assert 0.77 < few["passed_filter"] < unfiltered["passed_filter"] == 1
    assert few["classified"] <= few["passed_filter"] < unfiltered["classified"]
    assert (few["mcc"], many["mcc"]) == (1, -1)
    assert {path.name for path in result.figures} >= {"accuracy.png", "work.pdf"}


def test_verdicts_follow_the_table():
    columns = ("attack", "share", "filter", "accepted_rmse", "mcc", "accuracy", "classified", "cpu_s")
    rows = [
        ("none", 0, "on", 1.0, None, 1, 1, 1),
        ("colluder", 0.2, "on", 2.5, 0.95, 0.9, 0.8, 3),
        ("colluder", 0.2, "off", 1.0, 0.5, 0.95, 1, 2),
    ]
    table = table_from_rows(dict(zip(columns, row, strict=True)) for row in rows)
    found = judge(load_study("shield", False, TINY).settings, table)
    assert [claim.measured for claim in found[:3]] == ["1.5", "0.95", "-0.05"]
    assert [claim.verdict for claim in found] == ["differs", "agrees", "differs", "agrees", "differs", "not comparable"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"shares": [0.3]}, "claimed_share"),
        ({"shares": [0.45, 0.3]}, "rise"),
        ({"shares": [0.001, 0.45]}, "one faulty"),
    ],
)
def test_settings_that_cannot_be_judged_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_study("shield", False, overrides)
