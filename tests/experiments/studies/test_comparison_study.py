import numpy as np
import pytest

from experiments.scenario.errors import InputError
from experiments.studies.comparison.attacks import Attack, attacked_swarm
from experiments.studies.comparison.study import trial
from experiments.studies.findings import rows_of
from experiments.studies.load import load_study
from experiments.studies.run import run_study

TINY = {"seeds": 1, "swarm_size": 20, "duration_h": 3, "attacks": ["offset"], "shares": [0.2]}


def test_all_scorers_are_measured_and_nothing_is_claimed(tmp_path):
    study, settings = load_study("comparison", True, TINY)
    result = run_study(study, settings, tmp_path, jobs=1)
    assert {(claim.verdict, claim.paper) for claim in result.claims} == {("not comparable", "")}
    rows = {row["scorer"]: row for row in rows_of(result.tables["scorers"], attack="offset")}
    assert tuple(rows) == settings.compared
    assert {name for name, row in rows.items() if row["mcc_without_path_hiding"] is None} == {"artsense", "shield"}
    assert (rows["raw"]["auc"], rows["shield"]["auc"]) == (0.5, 1)
    assert all(row["mcc"] is None for row in rows_of(result.tables["scorers"], attack="none"))
    assert len(result.figures) == 6


def test_the_rmse_leaves_out_cells_with_only_false_readings():
    settings, attack = load_study("comparison", False, TINY | {"compared": ["raw"]}).settings, Attack("offset", 0.7)
    uploads, cells = attacked_swarm(settings, ("raw",), attack, 1)[1].rows("uploads"), {}
    for row in uploads:
        cells.setdefault((row["time_s"] // 1800, row["x_m"] // 250, row["y_m"] // 250), []).append(row)
    errors = [
        np.mean([row["value"] - row["true_value"] for row in cell])
        for cell in cells.values()
        if not all(row["falsified"] for row in cell)
    ]
    assert len(errors) < len(cells)
    assert trial(settings, attack, 1)[0]["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


@pytest.mark.parametrize("scorers", [["none"], ["raw", "raw"]])
def test_unknown_and_repeated_scorers_are_refused(scorers):
    with pytest.raises(InputError, match="each once"):
        load_study("comparison", False, {"compared": scorers})
