"""The scorers' outputs, checked with a scorer simple enough to work out by hand."""

from collections import defaultdict

import numpy as np
import pytest

import trustmeter
from p2p.behaviours.bad_sensors import Colluder, Noisy, Offset, OnOff, Pocket

CROWDED = {"mobility.model": "random-waypoint", "mobility.width_m": 400, "mobility.height_m": 400}
PLUGIN = """
import numpy as np
from server.scorers.interface import Scores

class Quiet:
    suspect_below = 0.5

    def __init__(self, setup):
        self.loud = set()

    def score(self, readings, now):
        good = readings.value < 100
        self.loud.update(readings.participant[~good].tolist())
        return Scores(good * 1.0, good * 1.0)

    def reputations(self, participants):
        return [float(who not in self.loud) for who in participants]

class Broken(Quiet):
    def score(self, readings, now):
        return Scores(readings.value * np.nan, readings.value)
"""


def run(folder, scorer="Quiet", **flags):
    (folder / "quiet.py").write_text(PLUGIN)
    groups = [{"count": 3, "behaviour": "offset", "options": {"offset_db": 100}}]
    flags = {"nodes": 15, "hours": 6, "crypto": "modelled", "spam_check": "oracle", "settings": CROWDED} | flags
    return trustmeter.run({"groups": groups}, scorers=f"{folder}/quiet.py:{scorer}", **flags)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scored")
    run(folder, out=folder / "out")
    return trustmeter.load(folder / "out")


def test_every_delivered_reading_has_a_row_with_its_own_trust_and_verdict(result):
    rows = result.rows("uploads")
    assert len(rows) == len({(row["author"], row["time_s"]) for row in rows}) == result.summary["readings"]["delivered"]
    for row in rows:
        false = row["author"] in ("0", "1", "2")
        assert (row["falsified"], row["verdict"] == "spam", row["quiet_trust"] == 0) == (false,) * 3
        assert row["value"] - row["true_value"] == pytest.approx(100 * false, abs=6)
    assert result.summary["spam_check_quality"] == {"precision": 1, "recall": 1, "false_alarms": 0}


def test_rmse_is_that_of_the_weighted_means_per_cell_and_epoch(result):
    groups = defaultdict(list)
    for row in result.rows("uploads"):
        groups[row["time_s"] // 1800, row["x_m"] // 250, row["y_m"] // 250].append(row)
    errors = [
        np.mean([row["value"] for row in rows if row["quiet_trust"]] or [row["value"] for row in rows])
        - np.mean([row["true_value"] for row in rows])
        for rows in groups.values()
    ]
    assert len(result.rows("estimates")) == len(groups)
    assert result.summary["scoring"]["scorers"]["quiet"]["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_path_hiding_puts_the_blame_on_relays(result):
    quiet = result.summary["scoring"]["scorers"]["quiet"]
    assert quiet["without_path_hiding"]["final_mcc"] == 1 > quiet["final_mcc"]
    blamed = {row["uploader"] for row in result.rows("uploads") if row["falsified"]}
    assert {row["node"] for row in result.rows("nodes") if row["quiet_reputation"] == 0} == blamed
    page = (result.folder / "report.html").read_text()
    assert all(title in page for title in ("Noise map", "without path hiding", "Precision"))


def test_a_run_too_short_for_any_upload_has_empty_tables(tmp_path):
    result = run(tmp_path, hours=0.01, out=tmp_path / "out")
    assert result.rows("uploads") == []
    assert result.summary["scoring"]["scorers"]["quiet"]["rmse"] is None


def test_a_scorer_that_gives_nan_is_named(tmp_path):
    with pytest.raises(trustmeter.InputError, match="scorer broken"):
        run(tmp_path, "Broken")


def test_bad_sensors_err_as_they_are_set_to():
    rng, times = np.random.default_rng(0), [150.0 * tick for tick in range(24_000)]

    def errors(sensor):
        return np.array(sensor.record(times, [60.0] * len(times))) - 60

    assert set(errors(Offset(rng))) == {30}
    assert set(errors(Colluder(rng, level_db=45))) == {-15}
    assert errors(Noisy(rng, 7)).std() == pytest.approx(7, rel=0.03)
    hourly = errors(OnOff(rng, nature=0.8)).reshape(-1, 24)
    assert (hourly == hourly[:, :1]).all()
    assert (hourly == 0).mean() == pytest.approx(0.8, abs=0.05)
    assert (errors(Pocket(rng, share=0.3)) == -20).mean() == pytest.approx(0.3, abs=0.03)
