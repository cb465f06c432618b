"""The learned server: it practises on runs whose authors it is told, and then names the authors of another run.

It works in rounds, on all runs in step. In each round, two classifiers are fitted to the training
runs, and applied to every run:

1. One gives the odds that a reading is the successor of another (`tracks`).
2. One gives the odds that an identity is a reading's author (`clues`), with the evidence carried along those tracks.

An identity has at most one reading per instant, so the odds are then scaled into a matching. Each round starts from
the chances of the round before: better authors give better tracks, and better tracks give better authors.

Of the attacked run it is given the `Knowledge` alone. Its own draws have a fixed seed and it computes on one thread,
so the same runs give the same guesses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from experiments.metrics.privacy.curious.clues import Clues
from experiments.metrics.privacy.curious.knowledge import TINY, UNKNOWN, Grid, Knowledge
from experiments.metrics.privacy.curious.tracks import Successors, Tracks
from experiments.metrics.privacy.curious.view import Flags, Floats, Ints

_EPOCHS = 4
_ROWS_AT_ONCE = 8192
_NOISE = 1e-5
# A classifier is fitted to at most so many right examples, and twice as many wrong ones.
_MOST_RIGHT_EXAMPLES = 25_000
_SINKHORN_ROUNDS = 8
# The weight of an identity's reading of an instant not having arrived.
_MISSING = 0.05


class Lesson(NamedTuple):
    """A training run: what the server knew of it, and the identity that wrote each delivered reading."""

    known: Knowledge
    authors: Ints


class _Attack:
    """The state of the guessing on one run. `authors` has each reading's chance of coming from each identity."""

    def __init__(self, known: Knowledge) -> None:
        self.known = known
        self.clues = Clues(known)
        self.successors = Successors(known)
        self.authors = self._matched(self.clues.first_guess())

    def weigh(self, candidates: Ints, odds: Floats) -> None:
        """Take a classifier's odds for the candidates. All other identities share the chance that is left."""
        chances = (odds / (1 + odds)).reshape(candidates.shape)
        others = max(self.known.view.identities - candidates.shape[1], 1)
        weights = self.known.new_grid()
        weights[:] = (1 - chances.sum(axis=1, keepdims=True)).clip(min=0.02) / others
        np.put_along_axis(weights, candidates, chances, axis=1)
        self.authors = self._matched(weights)

    def _matched(self, weights: Grid) -> Grid:
        """Put in what is certain, and scale the weights of each instant by Sinkhorn's method."""
        known = self.known
        weights[:, known.colluders] = 1e-9
        shown = np.flatnonzero(known.author != UNKNOWN)
        weights[shown] = 0
        weights[shown, known.author[shown]] = 1
        for readings in known.by_instant:
            block = weights[readings].astype(float)
            column_scale = np.ones(block.shape[1])
            for _ in range(_SINKHORN_ROUNDS):
                column_scale = 1 / ((1 / (block @ column_scale)) @ block + _MISSING)
            block *= column_scale
            weights[readings] = block / block.sum(axis=1, keepdims=True) + TINY
        return weights


def name_by_learning(known: Knowledge, lessons: Sequence[Lesson], rounds: int) -> Ints:
    """Return the identity that the learned server names for each delivered reading."""
    if not len(known.value):
        return np.zeros(0, np.int64)
    lessons = [lesson for lesson in lessons if len(lesson.authors)]
    truths = [lesson.authors for lesson in lessons]
    with threadpool_limits(1):
        attacked = _Attack(known)
        attacks = [*(_Attack(lesson.known) for lesson in lessons), attacked]
        for _ in range(rounds if lessons else 0):
            _learn_links(attacks, truths)
            _learn_authors(attacks, truths)
    return np.asarray(attacked.authors.argmax(axis=1))


def _learn_links(attacks: list[_Attack], truths: list[Ints]) -> None:
    links = [attack.successors for attack in attacks]
    features = [attack.successors.features(attack.authors) for attack in attacks]
    labels = [truth[link.earlier] == truth[link.later] for link, truth in zip(links, truths, strict=False)]
    for link, odds in zip(links, _learned_odds(features, labels), strict=True):
        link.weigh(odds)


def _learn_authors(attacks: list[_Attack], truths: list[Ints]) -> None:
    described = [attack.clues.describe(attack.authors, Tracks(attack.known, attack.successors)) for attack in attacks]
    candidates = [listed for listed, _ in described]
    labels = [(listed == truth[:, None]).ravel() for listed, truth in zip(candidates, truths, strict=False)]
    all_odds = _learned_odds([features for _, features in described], labels)
    for attack, listed, odds in zip(attacks, candidates, all_odds, strict=True):
        attack.weigh(listed, odds)


def _learned_odds(features: list[Grid], labels: list[Flags]) -> list[Floats]:
    """Fit a classifier to the first runs, which have `labels`, and return its odds for each row of every run."""
    is_right = np.concatenate(labels)
    if is_right.all() or not is_right.any():
        return [np.ones(len(rows)) for rows in features]
    right_share = min(_MOST_RIGHT_EXAMPLES / is_right.sum(), 1.0)
    wrong_share = min(2 * _MOST_RIGHT_EXAMPLES / (~is_right).sum(), 1.0)
    rng = np.random.default_rng(0)
    chosen = [rng.random(len(label)) < np.where(label, right_share, wrong_share) for label in labels]
    examples = np.concatenate([rows[taken] for rows, taken in zip(features, chosen, strict=False)])
    classifier = _Classifier(examples, is_right[np.concatenate(chosen)])
    # The factor undoes the thinning of the examples.
    return [classifier.odds(rows) * wrong_share / right_share for rows in features]


class _Classifier:
    """A small neural network. It is shown the features on a logarithmic scale, on which chances add up."""

    def __init__(self, examples: Grid, is_right: Flags) -> None:
        sample = np.abs(examples[:: len(examples) // 5000 + 1])
        # Below its unit, a feature is taken as it is.
        units = [np.quantile(sizes[sizes > _NOISE], 0.1) if sizes.max() > _NOISE else 1 for sizes in sample.T]
        self._units = np.array(units, np.float32)
        scaled = np.arcsinh(examples / self._units)
        self._mean = scaled.mean(axis=0)
        self._spread = scaled.std(axis=0).clip(min=0.3)
        scaled = self._inputs(examples)
        batch = min(len(scaled) // 50 + 1, 512)
        self._network = MLPClassifier((48, 16), batch_size=batch, learning_rate_init=0.006, alpha=0.01, random_state=0)
        for _ in range(_EPOCHS):
            self._network.partial_fit(scaled, is_right, classes=[False, True])

    def odds(self, rows: Grid) -> Floats:
        """Return for each row of features the odds that it is a right one."""
        parts = (self._inputs(rows[start : start + _ROWS_AT_ONCE]) for start in range(0, len(rows), _ROWS_AT_ONCE))
        chances = np.concatenate([np.zeros(0), *(self._network.predict_proba(part)[:, 1] for part in parts)])
        return np.asarray((chances + _NOISE) / (1 - chances + _NOISE))

    def _inputs(self, rows: Grid) -> Grid:
        return np.ascontiguousarray((np.arcsinh(rows / self._units) - self._mean) / self._spread)
