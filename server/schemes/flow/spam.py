"""Spamming: the rates per origin that best explain the spam in all uploads."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from server.grid import Floats, Ints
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
# Few enough to stay in the cache.
_UPLOADS_AT_ONCE = 128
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
        fitted = np.maximum(rates, false_alarms)
        columns = [make_up @ fitted, *(self._uploads[name] for name in ("spam", "size", "uploader", "origins"))]
        by_rate, by_share = np.zeros((len(_RATES), len(rates))), np.zeros((len(_ADDED_SHARES), len(rates)))
        for first in range(0, make_up.shape[0], _UPLOADS_AT_ONCE):
            expected, spam, sizes, uploaders, lengths = (column[first : first + _UPLOADS_AT_ONCE] for column in columns)
            rows = slice(make_up.indptr[first], make_up.indptr[first + len(spam)])
            origin, held = self._shares["origin"][rows], self._shares["held"][rows]
            others = np.maximum(np.repeat(expected, lengths) - held * fitted[origin], _LEAST_FALSE_ALARMS)
            means = others + held * (false_alarms + _RATES[:, None])
            at_rates = _log_likelihoods(spam, sizes, means, lengths)
            own = np.flatnonzero(origin == np.repeat(uploaders, lengths))
            at_shares = _log_likelihoods(spam, sizes, means[0, own] + sizes * _ADDED_SHARES[:, None]) - at_rates[0, own]
            for sums, line in zip(by_rate, at_rates, strict=True):
                np.add.at(sums, origin, line)
            for sums, line in zip(by_share, at_shares, strict=True):
                np.add.at(sums, origin[own], line)
        return log_odds(np.concatenate([by_rate, by_rate[0] + by_share]) + _PRIOR[:, None])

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


def _log_likelihoods(spam: Floats, sizes: Floats, means: Floats, repeats: Ints | int = 1) -> Floats:
    """`means` has `repeats` columns for each upload."""
    counts, orders, mishaps = np.repeat([spam, gammaln(spam + 1), _MISHAPS / (sizes + 1)], repeats, axis=1)
    poisson = np.exp(np.maximum(counts * np.log(means) - means - orders, -50))
    likelihoods: Floats = np.log(poisson + mishaps)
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
