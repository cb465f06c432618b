import numpy as np
import pytest

from experiments.studies.dtsrs.settings import Interpretation
from experiments.studies.dtsrs.simulation import draw_campaign, new_scorer, score_campaign
from experiments.studies.findings import rows_of
from experiments.studies.load import load_study
from experiments.studies.run import run_study


@pytest.mark.parametrize(("attenuates", "edge_db"), [("amplitude", 54.0), ("decibels", 30.1)])
def test_the_sound_fades_as_eq_13_says(attenuates, edge_db):
    campaign = draw_campaign(Interpretation(attenuates=attenuates), [], 100, np.random.default_rng(4))
    assert campaign.value.min() == pytest.approx(edge_db, abs=0.05)
    # Points that are uniform on a disc lie two thirds of the way out, on average.
    assert campaign.distance.mean() == pytest.approx(200, abs=3)


@pytest.mark.parametrize(("start", "adversary", "honest"), [("warm", 0.98, 1), ("tied", 1, 1), ("cold", 0, 0)])
def test_each_start_gives_its_reputations(start, adversary, honest):
    assert (
        new_scorer(Interpretation().scorer_settings, start, 60).reputations(range(100))
        == [adversary] * 60 + [honest] * 40
    )


@pytest.mark.parametrize(("start", "colluders_win"), [("warm", False), ("tied", True), ("cold", True)])
def test_a_majority_loses_only_if_the_honest_rank_first(start, colluders_win):
    campaign = draw_campaign(Interpretation(), [0] * 58, 20, np.random.default_rng(4))
    last = score_campaign(new_scorer(Interpretation().scorer_settings, start, 58), campaign).reputation[-1]
    assert (last[:58].mean() > last[58:].mean()) == colluders_win


def test_the_study_runs_with_either_eq_14(tmp_path):
    readings = {"ours": {}, "printed": {"estimate": "printed"}}
    loaded = load_study("dtsrs", overrides={"seeds": 1, "tasks": 10, "more_colluders": [], "readings": readings})
    result = run_study(*loaded, tmp_path, jobs=1)
    table = result.tables["measurements"]
    # Three in ten add 90 dB, and weights of 1 make both forms the plain mean.
    assert [row["mean"] for row in rows_of(table, name="error of raw, 150 dB")] == pytest.approx([27, 27])
    # Weights below 1 pull the printed form toward 0.
    ours, printed = (
        row["mean"] for row in rows_of(result.tables["curves"], panel="9 80 dB", series="DTSRS warm", step=10)
    )
    assert printed < 54 < ours
    claims = {claim.claim: claim for claim in result.claims}
    assert claims["Fig. 7a: tasks until nature 0 is at 0"].measured == "2"
    assert {path.stem for path in result.figures} == {"fig6", "fig7", "fig8", "fig9"}
