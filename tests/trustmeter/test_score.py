import csv
import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import trustmeter
from server.scorers import BUILT_IN
from tests.trustmeter.rig import call, in_empty_folder  # noqa: F401

HEADER = "participant,time,value"
UNIX = 1_710_400_200


def write(header, rows, name="in.csv"):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n", encoding="utf-8")
    return name


def campaign(people=6, epochs=6, liar=None):
    rng = np.random.default_rng(1)
    return [
        (f"p{who}", 60 * epoch + who, round(rng.normal(60 + 25 * (who == liar)), 2))
        for epoch in range(epochs)
        for who in range(people)
    ]


def placed(rows, x, y, spread):
    rng = np.random.default_rng(2)
    return [(*row, round(x + spread * rng.random(), 6), round(y + spread * rng.random(), 6)) for row in rows]


def table(name):
    with Path("out", name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def iso(seconds):
    return datetime.fromtimestamp(UNIX + seconds, UTC).isoformat()


ODD_TABLES = {
    "one reading": (HEADER, [("ann", 0, 60)]),
    "one participant": (HEADER, campaign(people=1)),
    "two participants": (HEADER, campaign(people=2)),
    "one moment": (HEADER, [(who, 5, value) for who, _, value in campaign()]),
    "equal values": (HEADER, [(who, time, 0.1) for who, time, _ in campaign()]),
    "zeros": (HEADER, [(who, time, 0) for who, time, _ in campaign()]),
    "missing values": (HEADER, [*campaign(), ("p0", 9, ""), ("p1", 9, "NaN"), ("mute", 9, "NA"), ("p1", "", 3)]),
    "spreadsheet errors": (HEADER, [*campaign(), ("p0", 9, "#DIV/0!"), ("p1", 9, "#N/A")]),
    "one row each": ("id,time,value", campaign(epochs=1)),
    "huge and negative": (HEADER, [*campaign(), ("p0", -500, -1e29), ("p1", 9, 1e300), ("p2", 9, "inf")]),
    "empty epochs": (HEADER, [(who, time + 3e7 * (time >= 180), value) for who, time, value in campaign()]),
    "unix times": (HEADER, [(who, 1000 * (UNIX + time), value) for who, time, value in campaign()]),
    "iso times": (HEADER, [(who, iso(time), value) for who, time, value in campaign()]),
    "metres": (HEADER + ",x,y", placed(campaign(), -400, -400, 800)),
    "degrees": (HEADER + ",lon,lat", placed(campaign(), -0.001, -0.001, 0.002)),
    "one spot": (HEADER + ",x,y", placed(campaign(), 10.5, 10.5, 0)),
    "the pole": (HEADER + ",lon,lat", placed(campaign(), 0, 90, 0)),
}


@pytest.mark.parametrize("case", ODD_TABLES)
@pytest.mark.parametrize("scorer", BUILT_IN)
def test_odd_tables_give_sensible_results(scorer, case):
    result = trustmeter.score(write(*ODD_TABLES[case]), scorer)
    for name, columns in result.tables.items():
        for key, column in columns.items():
            # `residual` leaves its estimates empty for a sensor with too few readings.
            may_be_empty = scorer == "residual" and key.startswith(("bias", "noise", "bad_time", "excess"))
            filled = [cell for cell in column if cell is not None] if may_be_empty else column
            assert key in ("participant", "cell") or np.isfinite(filled).all(), (name, key)
    assert set(result.reputations) == {row[0] for row in ODD_TABLES[case][1]}
    values, estimates = result.tables["trust"]["value"], result.tables["estimates"]["estimate"]
    assert estimates == pytest.approx(estimates.clip(values.min(), values.max()))
    if case in ("equal values", "zeros"):
        assert np.ptp(list(result.reputations.values())) < 0.1


@pytest.mark.parametrize("position", [None, ("x,y", 0, 0, 200), ("lon,lat", 2.3, 48.85, 0.002)], ids=str)
@pytest.mark.parametrize("scorer", [name for name in BUILT_IN if name != "raw"])
def test_the_liar_ranks_last(scorer, position):
    rows = campaign(people=10, epochs=30, liar=3)
    path = write(f"{HEADER},{position[0]}", placed(rows, *position[1:])) if position else write(HEADER, rows)
    reputations = trustmeter.score(path, scorer).reputations
    assert reputations.pop("p3") < min(reputations.values())


def test_the_command_writes_hand_worked_tables():
    rows = [("007", 0, 59), ("=A1", 1, 60), ("10", 2, 61), ("9", 3, 55), ("$x^$", 4, 80), ("9", 5, ""), ("", 6, 1)]
    done = call("score", write(HEADER, rows), "--scorer", "dtsrs", "--epoch", 60, "--out", "out")
    assert done.exit_code == 0
    assert "reading without a value: 1" in done.stdout
    found = {row["participant"]: row["reputation"] for row in table("reputation.csv")}
    assert found == {"007": "0.02", "'=A1": "0.02", "10": "0.02", "9": "0.02", "$x^$": "0"}
    # Worked out in tests/server/test_dtsrs.py.
    assert [(row["line"], row["trust"][:5]) for row in table("trust.csv")][::2] == [
        ("2", "0.580"),
        ("4", "0.580"),
        ("6", "0.347"),
    ]
    assert [(row["mean"], row["estimate"][:5]) for row in table("estimates.csv")] == [("63", "61.67")]
    assert {row["time_s"] for row in table("history.csv")} == {"60"}
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["format_version"], summary["chosen_from_data"]) == (1, [])
    assert summary["dropped"] == {"reading without a participant": 1, "reading without a value": 1}
    assert Path("out/reputation.png").read_bytes().startswith(b"\x89PNG")


def test_nothing_is_overwritten_unasked_and_the_input_never():
    command = ["score", write(HEADER, campaign()), "--scorer", "dtsrs", "--no-report", "--out", "out"]
    assert [call(*command, *more).exit_code for more in ([], [], ["--overwrite"])] == [0, 2, 0]
    before = Path(write(HEADER, campaign(), "history.csv")).read_text()
    assert "the input itself" in call("score", "history.csv", "--out", ".", "--overwrite").stderr
    assert Path("history.csv").read_text() == before


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        ("User ID,Timestamp,Noise (dB)", {}),
        ("sensor_id,measured_at,pm2.5", {}),
        ("station,round,radon", {}),
        ("a,b,c", {"columns": "participant=a,time=2,value=c"}),
        ("", {"columns": "id=1,time=2,value=3"}),
    ],
)
def test_other_names_and_another_row_order_give_the_same_result(header, flags):
    rows = campaign(liar=2)
    expected = trustmeter.score(write(HEADER, rows), "dtsrs").reputations
    found = trustmeter.score(write(header, rows[::-1]), "dtsrs", **flags).reputations
    assert list(found.items()) == list(expected.items())


def test_separate_sites_get_separate_cells_and_the_epoch_follows_the_pace():
    rows = [(who, time, value, *((20, 20) if who < "p4" else (5020, 20))) for who, time, value in campaign(8, 20)]
    result = trustmeter.score(write(HEADER + ",x_m,y_m", rows), "dtsrs")
    assert [result.summary[key] for key in ("cells", "epoch_s", "chosen_from_data")] == [2, 60, ["cell_m", "epoch_s"]]
    assert set(result.tables["estimates"]["x_m"]) == {25, 5025}


def test_tenths_of_a_second_are_an_epoch_each():
    rows = [(who, time // 60 / 10, value) for who, time, value in campaign(epochs=12)]
    summary = trustmeter.score(write(HEADER, rows), "dtsrs").summary
    assert (summary["epoch_s"], summary["epochs"]) == (0.1, 12)
    # Twelve rewards of 0.02 lift nobody to 0.5.
    assert "go by their order" in summary["warnings"][-1]


def test_scattered_readings_are_given_company_unless_the_user_decides():
    rng = np.random.default_rng(3)
    rows = zip(rng.integers(40, size=3000), rng.uniform(0, 86_400, 3000), rng.normal(60, 1, 3000), strict=True)
    path = write(HEADER + ",x,y", placed(rows, -1000, -1000, 2000))
    summary = trustmeter.score(path, "dtsrs").summary
    assert summary["compared_share"] > 0.9
    assert summary["epochs"] >= 24
    summary = trustmeter.score(path, "dtsrs", cell=30, epoch=600).summary
    assert (summary["cell_m"], summary["epoch_s"]) == (30, 600)
    assert "larger --cell" in " ".join(summary["warnings"])


def test_degrees_fall_into_mgrs_cells_and_bad_fixes_are_counted():
    rows = [*placed(campaign(), 2.2945, 48.8584, 0), ("p0", 1, 60, 0, 0), ("p0", 1, 60, 2, 95), ("p0", 1, 60, "", "")]
    result = trustmeter.score(write(HEADER + ",lng,latitude", rows), "dtsrs", cell=1000)
    assert set(result.tables["estimates"]["cell"]) == {"31UDQ4811"}
    assert list(result.summary["dropped"].values()) == [1, 1, 1]


def test_ratings_reach_dtsrs():
    rows = [(who, 0, value, "", "") for who, value in zip("abcd", (60, 60, 60, 80), strict=True)]
    path = write(HEADER + ",rater,rating", [*rows, ("d", 60, 60, "a", 0.8), ("b", 60, 60, "stranger", 1)])
    result = trustmeter.score(path, "dtsrs", epoch=60, settings={"dtsrs.feedback_weight": 1, "dtsrs.reward": 0.5})
    assert result.tables["trust"]["trust"][4] == pytest.approx((0.4 + 0.8 * 0.5 + 0.2) / 2)
    assert result.summary["mended"] == {"rating by no participant ignored": 1}
    assert "ratings are not used" in trustmeter.score(path, "dtsrs").summary["warnings"][0]


PLUGIN = """
import numpy as np
from server.scorers.interface import Scores

class Flat:
    suspect_below = 0.5
    def __init__(self, setup, trust=1.0, reputation=0.25):
        self.trust, self.reputation = trust, reputation
    def score(self, readings, now):
        return Scores(np.full(len(readings), self.trust), np.ones(len(readings)))
    def reputations(self, participants):
        return [self.reputation] * len(participants)
"""


def test_a_plug_in_scores_and_is_checked():
    Path("mine.py").write_text(PLUGIN)
    path = write(HEADER, campaign())
    assert set(trustmeter.score(path, "mine.py:Flat").reputations.values()) == {0.25}
    for option in ("trust", "reputation"):
        with pytest.raises(trustmeter.InputError, match="from 0 to 1"):
            trustmeter.score(path, "mine.py:Flat", settings={"scoring.options": {"flat": {option: 2}}})


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (HEADER, [], "holds no readings"),
        (HEADER + "\na,1,\nb,2,", [], "2 × reading without a value"),
        (HEADER + "\na,1,60\nb,2,loud", [], "line 3: 'loud'"),
        ("user,time,temperature,humidity\na,1,20,50", [], "--columns value=N"),
        ("time,value\n1,60\n2,61", [], "--columns participant=N"),
        (HEADER + ",n\na,1,60,5", ["--columns", "lat=n"], "lat but not lon"),
        (HEADER + ",x,y\na,1,60,2.31,48.85\nb,1,60,2.32,48.86", [], "--coordinates"),
        (HEADER + ",rater,rating\na,1,60,b,4", ["--set", "dtsrs.feedback_weight=0.2"], "no rating from 0 to 1"),
        (HEADER + "\na,1,60", ["--scorer", "dtsr"], "Did you mean"),
        (HEADER + "\na,1,60", ["--cell", "0"], "scoring.cell_m"),
        (HEADER + "\na,1,60", ["--epoch", "5", "--set", "scoring.epoch_s=6"], "twice"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(text, flags, message):
    done = call("score", write(text, []), "--scorer", "dtsrs", "--out", "out", *flags)
    assert done.exit_code == 2
    assert message in done.stderr
    assert not Path("out").exists()
