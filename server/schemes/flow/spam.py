"""Spamming: the rates per origin that best explain the spam in all uploads."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from server.grid import Floats
from server.schemes.flow.blame import log_odds
from server.schemes.flow.origins import UNKNOWN, Mix
from server.schemes.flow.settings import FlowSettings
from server.schemes.flow.stints import Stint
from server.schemes.flow.window import Window

_RATES = np.array([0.0, 0.1, 0.25, 0.5, 1.0])
# A replayer adds its spam to its own uploads alone, as such a share of each.
_ADDED_SHARES = np.array([0.1, 0.25, 0.5])
_PRIOR = np.log([0.95, *[0.011] * 4, *[0.002] * 3])
_MISHAPS = 0.01  # the share of uploads whose spam fits no model, such as a burst of false alarms
_LEAST_FALSE_ALARMS = 0.002
_FIT_STEPS = 25
_CLEARED = -6.0  # log odds


@dataclass(frozen=True, eq=False)
class SpamFindings:
    spamming: Floats  # log odds
    rate: Floats
    error: Floats


class Spam:
    def __init__(self, settings: FlowSettings) -> None:
        self._settings = settings
        self._uploads = Window()
        self._shares = Window()  # a row per origin of each upload, in the uploads' order
        self._rates: Floats = np.zeros(0)

    def judge(self, new: list[tuple[Stint, Mix]], oldest: float, nodes: int) -> SpamFindings:
        self._add([(stint, mix) for stint, mix in new if stint.uploaded and mix.pop(UNKNOWN, 0.0) < 0.5], oldest)
        spam, lengths = self._uploads["spam"], self._uploads["origins"]
        origin, held = self._shares["origin"], self._shares["held"]
        make_up = csr_array((held, origin, np.append(0, lengths.cumsum())), shape=(len(spam), nodes))
        sensed = np.bincount(origin, held, nodes).astype(np.float64)
        start = np.append(self._rates, np.zeros(nodes - len(self._rates)))
        self._rates = rates = _fit(make_up, spam, sensed, start + 0.01)
        usual = rates <= self._settings.max_false_alarms
        false_alarms = _mean(rates[usual], sensed[usual])
        odds = self._odds(make_up, rates, false_alarms)
        # A free fit hands some of a light spammer's spam to its innocent neighbours. So fit again without them.
        cleared = usual & (odds < _CLEARED)
        if not cleared.all():
            if cleared.any():
                false_alarms = _mean(rates[cleared], sensed[cleared])
            refitted = _fit(make_up, spam, sensed, rates * ~cleared, make_up @ (false_alarms * cleared))
            odds = np.where(cleared, odds, self._odds(make_up, refitted, false_alarms))
        variance = np.repeat(make_up @ rates, lengths) + held / (sensed[origin] + 1) + 1e-9
        return SpamFindings(odds, rates.clip(max=1), 1 / np.sqrt(np.bincount(origin, held**2 / variance, nodes) + 8))

    def _odds(self, make_up: "csr_array[np.float64]", rates: Floats, false_alarms: float) -> Floats:
        """Tries each origin at each rate, with the others at their fitted ones."""
        spam, sizes, lengths = self._uploads["spam"], self._uploads["size"], self._uploads["origins"]
        origin, held = self._shares["origin"], self._shares["held"]
        fitted = np.maximum(rates, false_alarms)
        others = np.maximum(np.repeat(make_up @ fitted, lengths) - held * fitted[origin], _LEAST_FALSE_ALARMS)
        means = others + held * (false_alarms + _RATES[:, None])
        by_rate = _log_likelihoods(np.repeat(spam, lengths), np.repeat(sizes, lengths), means)
        own = np.flatnonzero(origin == np.repeat(self._uploads["uploader"], lengths))
        by_share = _log_likelihoods(spam, sizes, means[0, own] + sizes * _ADDED_SHARES[:, None]) - by_rate[0, own]
        beliefs = [np.bincount(origin, line, len(rates)) for line in by_rate]
        beliefs += [beliefs[0] + np.bincount(origin[own], line, len(rates)) for line in by_share]
        return log_odds(np.array(beliefs, dtype=np.float64) + _PRIOR[:, None])

    def _add(self, uploads: list[tuple[Stint, Mix]], oldest: float) -> None:
        table = [(stint.upload_time, stint.node, stint.uploaded, stint.spam, len(mix)) for stint, mix in uploads]
        time, uploader, size, spam, origins = np.array(table, dtype=np.float64).reshape(-1, 5).T
        lengths = origins.astype(np.int64)
        self._uploads.advance(oldest, time=time, uploader=uploader, size=size, spam=spam, origins=lengths)
        self._shares.advance(
            oldest,
            time=np.repeat(time, lengths),
            origin=np.fromiter(chain.from_iterable(mix for _, mix in uploads), np.int64),
            held=np.fromiter(chain.from_iterable(mix.values() for _, mix in uploads), np.float64),
        )


def _log_likelihoods(spam: Floats, sizes: Floats, means: Floats) -> Floats:
    poisson = np.exp(np.maximum(spam * np.log(means) - means - gammaln(spam + 1), -50))
    likelihoods: Floats = np.log(poisson + _MISHAPS / (sizes + 1))
    return likelihoods


def _fit(
    make_up: "csr_array[np.float64]", spam: Floats, sensed: Floats, rates: Floats, explained: Floats | None = None
) -> Floats:
    """Expectation maximisation for Poisson counts. A rate that starts at 0 stays there."""
    tainted = np.flatnonzero(spam)
    forward, counts = make_up[tainted], spam[tainted]
    backward, base = forward.T, 1e-9 + (0 if explained is None else explained[tainted])
    for _ in range(_FIT_STEPS):
        expected = np.asarray(forward @ rates) + base
        rates = rates * np.asarray(backward @ (counts / expected)) / (sensed + 1e-9)
    return rates


def _mean(rates: Floats, sensed: Floats) -> float:
    return max(_LEAST_FALSE_ALARMS, float((rates * sensed).sum() / (sensed.sum() + 1)))
