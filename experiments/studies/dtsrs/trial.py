"""The experiments of the paper's Sections V.B-V.E, for one seed and one interpretation.

Each figure has a random stream of its own, which every curve starts afresh. The curves of a figure thus share their
draws, and differ only by the parameter that the figure varies.
"""

import numpy as np
from msgspec.structs import replace

from experiments.scenario.streams import stream
from experiments.studies.dtsrs.mappings import baseline_mappings
from experiments.studies.dtsrs.settings import PAPER_COLLUDER_COUNTS, Interpretation, Settings
from experiments.studies.dtsrs.simulation import SETUP, Start, draw_campaign, new_scorer, score_campaign
from experiments.studies.interpretations import Trial, first_step
from server.grid import Floats
from server.scorers.dtsrs.equations import exponential
from server.scorers.estimates import weighted_means
from server.scorers.gompertz.scorer import Gompertz

QUALITY_WEIGHTS = (0.2, 0.4, 0.6, 0.8)  # W1 in Fig. 6
NATURES = (0, 0.2, 0.5, 0.8)  # of Fig. 7
ON_OFF_STARTS: tuple[Start, ...] = ("tied", "cold")  # of Fig. 7
COLLUSION_STARTS: tuple[Start, ...] = ("warm", "tied", "cold")  # of Fig. 8
FALSE_LEVELS_DB = (80, 100, 120, 150)  # of Fig. 9
_ADVERSARIES = 30  # in Fig. 9


def trial(settings: Settings, interpretation: Interpretation, seed: int) -> Trial:
    """Measure Figs. 6-9."""
    result = Trial()
    for experiment in (_trust_weights, _on_off_attack, _collusion_attack, _accuracy):
        experiment(result, settings, interpretation, seed)
    return result


def _trust_weights(result: Trial, settings: Settings, interpretation: Interpretation, seed: int) -> None:
    """Measure Fig. 6: the trust in good readings, as quality (W1) gains weight over reputation (W4).

    The paper names no adversaries here, so we take those of Fig. 9.
    """
    campaign = draw_campaign(interpretation, [0] * _ADVERSARIES, settings.tasks, stream(seed, "weights"))
    for weight in QUALITY_WEIGHTS:
        weighted = replace(
            interpretation.scorer_settings, quality_weight=weight, proximity_weight=0, reputation_weight=1 - weight
        )
        history = score_campaign(new_scorer(weighted, "cold", _ADVERSARIES), campaign)
        trust = history.trust[:, _ADVERSARIES:].mean(axis=1)
        series = f"W1 {weight}"
        result.add_curve("6", series, trust)
        result.numbers[f"first trust, {series}"] = trust[0]
        result.numbers[f"tasks until trusted, {series}"] = first_step(trust >= settings.expected.trusted.paper)


def _on_off_attack(result: Trial, settings: Settings, interpretation: Interpretation, seed: int) -> None:
    """Measure Fig. 7: the reputation and trust of one adversary of each nature.

    The paper's adversaries have earned a reputation of 1, which is our tied start.
    """
    campaign = draw_campaign(interpretation, list(NATURES), settings.tasks, stream(seed, "on-off"))
    second_half = slice(settings.tasks // 2, None)
    for start in ON_OFF_STARTS:
        history = score_campaign(new_scorer(interpretation.scorer_settings, start, len(NATURES)), campaign)
        for participant, nature in enumerate(NATURES):
            reputation = history.reputation[:, participant]
            trust = history.trust[:, participant]
            series = f"nature {nature}"
            result.add_curve(f"7a {start}", series, reputation)
            result.add_curve(f"7b {start}", series, trust)
            result.numbers |= {
                f"{start} tasks to zero, {series}": first_step(reputation == 0),
                f"{start} late reputation, {series}": reputation[second_half].mean(),
                f"{start} late trust, {series}": trust[second_half].mean(),
                f"{start} trust's spread, {series}": trust[second_half].std(),
                f"{start} share trusted, {series}": (trust > settings.expected.trusted.paper).mean(),
            }


def _collusion_attack(result: Trial, settings: Settings, interpretation: Interpretation, seed: int) -> None:
    """Measure Fig. 8: the mean reputation and trust of colluders, by their number.

    The system withstands the colluders if their reputation ends below τ (Eq. 1), and below that of the honest.
    """
    scorer_settings = interpretation.scorer_settings
    drawn_counts = (*PAPER_COLLUDER_COUNTS, settings.colluder_counts[-1])
    most_withstood = dict.fromkeys(COLLUSION_STARTS, 0)
    for count in settings.colluder_counts:
        campaign = draw_campaign(interpretation, [0] * count, settings.tasks, stream(seed, "collusion"))
        series = f"{count} colluders"
        for start in COLLUSION_STARTS:
            history = score_campaign(new_scorer(scorer_settings, start, count), campaign)
            reputation = history.reputation[:, :count].mean(axis=1)
            trust = history.trust[:, :count].mean(axis=1)
            honest_reputation = history.reputation[-1, count:].mean()
            if count in drawn_counts:
                result.add_curve(f"8a {start}", series, reputation)
                result.add_curve(f"8b {start}", series, trust)
            result.numbers |= {
                f"{start} last reputation, {series}": reputation[-1],
                f"{start} mean reputation, {series}": reputation.mean(),
                f"{start} mean trust, {series}": trust.mean(),
                f"{start} last reputation of the honest, {series}": honest_reputation,
            }
            if reputation[-1] < min(honest_reputation, interpretation.quality_threshold):
                most_withstood[start] = count
    result.numbers |= {f"most colluders withstood, {start}": count for start, count in most_withstood.items()}


def _accuracy(result: Trial, settings: Settings, interpretation: Interpretation, seed: int) -> None:
    """Measure Fig. 9: how far each weighted average lies from the mean of what all would have sent if honest.

    DTSRS runs with each mapping function. The paper names no earlier tasks here, so all are newcomers. The whole
    Gompertz scorer is no part of the paper's figure, and is measured for our own question.
    """
    mappings = baseline_mappings(interpretation.baselines) | {"exponential": exponential}
    for level in FALSE_LEVELS_DB:
        campaign = draw_campaign(interpretation, [0] * _ADVERSARIES, settings.tasks, stream(seed, "accuracy"), level)
        weights = {"raw": np.ones_like(campaign.value)}
        for name, mapping in mappings.items():
            scorer = new_scorer(interpretation.scorer_settings, "cold", _ADVERSARIES)
            scorer.mapping = mapping
            weights[name] = score_campaign(scorer, campaign).weight
        weights["Gompertz scorer"] = score_campaign(Gompertz(SETUP), campaign).weight
        truth = campaign.truth.mean(axis=1)
        for name, weight in weights.items():
            average = _weighted_average(interpretation, campaign.value, weight)
            result.add_curve(f"9 {level} dB", name, average)
            result.numbers[f"error of {name}, {level} dB"] = np.abs(average - truth).mean()
        result.add_curve(f"9 {level} dB", "truth", truth)


def _weighted_average(interpretation: Interpretation, value: Floats, weight: Floats) -> Floats:
    """Return each task's average (Eq. 14)."""
    if interpretation.estimate == "printed":
        printed: Floats = (weight * value).mean(axis=1)
        return printed
    tasks, participants = value.shape
    return weighted_means(np.arange(tasks).repeat(participants), value.ravel(), weight.ravel())
