import numpy as np
import pytest
from msgspec.structs import replace

from experiments.studies.dtsrs.mappings import baseline_mappings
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


@pytest.mark.parametrize(
    ("baselines", "name", "worst"),
    # e⁻¹; exp(-2.5 (e^0.85 - e^-0.85)); e^-½; 1 - exp(-10 e^-0.3)
    [
        ("steep", "Gaussian", 0.3679),
        ("steep", "Gompertz", 0.0084),
        ("flat", "Gaussian", 0.6065),
        ("flat", "Gompertz", 0.9994),
    ],
)
def test_a_swapped_mapping_gives_the_quality_and_leaves_the_rest(baselines, name, worst):
    interpretation = Interpretation()
    campaign = draw_campaign(interpretation, [0] * 30, 1, np.random.default_rng(4))
    scorer = new_scorer(replace(interpretation.scorer_settings, proximity_weight=0), "cold", 30)
    scorer.mapping = baseline_mappings(baselines)[name]
    # Newcomers have no reputation, so half of the trust is quality and the other half is 0.
    quality = 2 * score_campaign(scorer, campaign).trust
    assert (quality.min(), quality.max()) == pytest.approx((worst, 1), abs=1e-4)


def test_the_study_runs_with_either_eq_14(tmp_path):
    readings = {"ours": {}, "printed": {"estimate": "printed"}}
    loaded = load_study("dtsrs", overrides={"seeds": 1, "tasks": 10, "more_colluders": [], "readings": readings})
    result = run_study(*loaded, tmp_path, jobs=1)
    table = result.tables["measurements"]
    # Three in ten add 90 dB, and weights of 1 make both forms the plain mean.
    assert [row["mean"] for row in rows_of(table, name="error of raw, 150 dB")] == pytest.approx([27, 27])
    # Weights below 1 pull the printed form toward 0.
    ours, printed = (
        row["mean"] for row in rows_of(result.tables["curves"], panel="9 80 dB", series="exponential", step=10)
    )
    assert printed < 54 < ours
    claims = {claim.claim: claim for claim in result.claims}
    assert claims["Fig. 7a: tasks until nature 0 is at 0"].measured == "2"
    assert {claim.verdict for name, claim in claims.items() if "tied" in name or "cold" in name} == {"not comparable"}
    # Only the mapping differs, so the error follows the quality that a liar gets: 0.37 against 0.008.
    errors = [rows_of(table, reading="ours", name=f"error of {name}, 150 dB") for name in ("exponential", "Gompertz")]
    assert errors[0][0]["mean"] > errors[1][0]["mean"]
    assert {path.stem for path in result.figures} == {"fig6", "fig7", "fig8", "fig9"}
