"""One seed of Figs. 6-9. The curves of a figure share their random draws, so that they pair up."""

import numpy as np
from msgspec.structs import replace

from experiments.scenario.streams import stream
from experiments.studies.dtsrs.settings import PAPERS_COLLUDERS, Settings
from experiments.studies.dtsrs.simulation import SETUP, Model, Start, campaign, follow, started
from experiments.studies.readings import Trial, first_step
from server.grid import Floats
from server.scorers.estimates import weighted_means
from server.scorers.gompertz.scorer import Gompertz

QUALITY_WEIGHTS = (0.2, 0.4, 0.6, 0.8)
NATURES = (0, 0.2, 0.5, 0.8)
STARTS: tuple[Start, ...] = ("warm", "tied", "cold")
FALSE_LEVELS = (80, 100, 120, 150)
AVERAGES = ("raw", "Gaussian", "Gompertz", "DTSRS cold", "DTSRS warm")
_LIARS = 30


def trial(settings: Settings, model: Model, seed: int) -> Trial:
    result = Trial()
    for figure in (_weights, _on_off, _collusion, _accuracy):
        figure(result, settings, model, seed)
    return result


def _weights(result: Trial, settings: Settings, model: Model, seed: int) -> None:
    """Fig. 6. The paper names no adversaries here, so it has Fig. 9's."""
    given = campaign(model, [0] * _LIARS, settings.tasks, stream(seed, "weights"))
    for weight in QUALITY_WEIGHTS:
        mix = replace(model.settings, quality_weight=weight, proximity_weight=0, reputation_weight=1 - weight)
        trust = follow(started(mix, "cold", _LIARS), given).trust[:, _LIARS:].mean(axis=1)
        result.curves["6", f"W1 {weight}"] = trust
        result.numbers[f"first trust, W1 {weight}"] = trust[0]
        result.numbers[f"tasks until trusted, W1 {weight}"] = first_step(trust >= settings.expected.trusted.paper)


def _on_off(result: Trial, settings: Settings, model: Model, seed: int) -> None:
    """Fig. 7. The paper's adversaries have earned a reputation of 1, which is our tied start."""
    given = campaign(model, list(NATURES), settings.tasks, stream(seed, "on-off"))
    for start in STARTS[1:]:
        history = follow(started(model.settings, start, len(NATURES)), given)
        for nature, reputation, trust in zip(NATURES, history.reputation.T, history.trust.T, strict=False):
            series, late = f"nature {nature}", slice(settings.tasks // 2, None)
            result.curves[f"7a {start}", series], result.curves[f"7b {start}", series] = reputation, trust
            result.numbers |= {
                f"{start} tasks to zero, {series}": first_step(reputation == 0),
                f"{start} late reputation, {series}": reputation[late].mean(),
                f"{start} late trust, {series}": trust[late].mean(),
                f"{start} trust's spread, {series}": trust[late].std(),
                f"{start} share trusted, {series}": (trust > settings.expected.trusted.paper).mean(),
            }


def _collusion(result: Trial, settings: Settings, model: Model, seed: int) -> None:
    """Fig. 8. The system withstands colluders if they end as suspects, and below the honest."""
    withstood = dict.fromkeys(STARTS, 0)
    for count in settings.colluders:
        given, series = campaign(model, [0] * count, settings.tasks, stream(seed, "collusion")), f"{count} colluders"
        for start in STARTS:
            history = follow(started(model.settings, start, count), given)
            reputation, trust = history.reputation[:, :count].mean(axis=1), history.trust[:, :count].mean(axis=1)
            honest = history.reputation[-1, count:].mean()
            if count in (*PAPERS_COLLUDERS, settings.colluders[-1]):
                result.curves[f"8a {start}", series], result.curves[f"8b {start}", series] = reputation, trust
            result.numbers |= {
                f"{start} last reputation, {series}": reputation[-1],
                f"{start} mean reputation, {series}": reputation.mean(),
                f"{start} mean trust, {series}": trust.mean(),
                f"{start} last reputation of the honest, {series}": honest,
            }
            if reputation[-1] < min(honest, model.settings.suspect_below):
                withstood[start] = count
    result.numbers |= {f"most colluders withstood, {start}": count for start, count in withstood.items()}


def _accuracy(result: Trial, settings: Settings, model: Model, seed: int) -> None:
    """Fig. 9. The truth is the mean of what all would have read if honest."""
    for level in FALSE_LEVELS:
        given = campaign(model, [0] * _LIARS, settings.tasks, stream(seed, "accuracy"), level)
        scorers = Gompertz(SETUP), started(model.settings, "cold", _LIARS), started(model.settings, "warm", _LIARS)
        weights = np.ones_like(given.value), _gaussian(given.value), *(follow(each, given).weight for each in scorers)
        truth = given.truth.mean(axis=1)
        for name, weight in zip(AVERAGES, weights, strict=True):
            estimate = _estimate(model, given.value, weight)
            result.curves[f"9 {level} dB", name] = estimate
            result.numbers[f"error of {name}, {level} dB"] = np.abs(estimate - truth).mean()
        result.curves[f"9 {level} dB", "truth"] = truth


def _gaussian(value: Floats) -> Floats:
    """The paper only names this baseline. Ours is a bell curve with the task's mean and standard deviation."""
    membership: Floats = np.exp(-((value - value.mean(1, keepdims=True)) ** 2) / (2 * value.var(1, keepdims=True)))
    return membership


def _estimate(model: Model, value: Floats, weight: Floats) -> Floats:
    """Eq. 14."""
    if model.estimate == "printed":
        printed: Floats = (weight * value).mean(axis=1)
        return printed
    return weighted_means(np.arange(len(value)).repeat(value.shape[1]), value.ravel(), weight.ravel())
