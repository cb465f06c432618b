import numpy as np
import pytest

from experiments.studies.findings import rows_of
from experiments.studies.gompertz.recordings import scenario_two
from experiments.studies.load import load_study
from experiments.studies.run import run_study


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    readings = {"deep": {"muffling_db": 32.0}, "zero": {"scorer": {"start": "zero"}, "inferred_from": "its Table 9"}}
    loaded = load_study("gompertz", overrides={"seeds": 1, "readings": readings})
    return run_study(*loaded, tmp_path_factory.mktemp("gompertz"), jobs=1)


def measured(result, interpretation, name):
    (row,) = rows_of(result.tables["measurements"], reading=interpretation, name=name)
    return row["mean"]


def test_every_claim_and_table_says_synthetic(result):
    assert all("synthetic" in claim.claim for claim in result.claims)
    assert all(set(table["recordings"]) == {"synthetic"} for table in result.tables.values())
    assert {path.stem for path in result.figures} == {"fig5_and_7", "fig6", "fig8", "table3"}


def test_errors_in_decibels_get_no_verdict(result):
    assert [claim.verdict for claim in result.claims if "RMSE" in claim.claim] == ["not comparable"] * 8


def test_an_interpretation_reaches_the_recording_and_the_scorer(result):
    assert measured(result, "deep", "scenario 1 RMSE, raw") == pytest.approx(3 / 8 * 32, abs=0.6)
    # From zero, Eq. 4 gives three phones 0.0029 at input -1, and five 0.343 at input 1.
    share = measured(result, "zero", "pocketed phones' share at epoch 1, Gompertz")
    assert share == pytest.approx(3 * 0.0029 / (3 * 0.0029 + 5 * 0.343), abs=0.002)


def test_an_inferred_interpretation_is_labelled(result):
    (note,) = (note for note in result.summary["notes"] if "inferred" in note)
    assert '"zero"' in note
    assert "its Table 9" in note


def test_betas_share_matches_a_hand_calculation(result):
    # After four epochs the prior's two halves have aged to 0.7⁴ each, and the evidence is 1 + 0.7 + 0.7² + 0.7³.
    prior, evidence = 0.7**4, 2.533
    share = 3 * prior / (3 * prior + 5 * (prior + evidence))
    assert measured(result, "deep", "pocketed phones' share at epoch 4, Beta") == pytest.approx(share)


def test_scenario_two_keeps_placements_for_their_stay():
    pocketed = scenario_two(np.random.default_rng(5), stay_epochs=10).pocketed.reshape(8, 6, 10)
    assert (pocketed == pocketed[:, :, :1]).all()
    assert 0 < pocketed[:6].mean() < 1
    assert (
        scenario_two(np.random.default_rng(5), pocket_chance=1).pocketed.all(axis=1).tolist()
        == [True] * 6 + [False] * 2
    )
