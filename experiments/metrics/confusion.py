"""How well trust levels match the truth: Eq. 5 of the TrustMeter paper."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from p2p.trust_table import Level


class Confusion(NamedTuple):
    tp: int
    tn: int
    fp: int
    fn: int

    @classmethod
    def of(cls, levels: NDArray[np.int8], hostile: NDArray[np.bool_]) -> "Confusion":
        """Indefinite counts as wrong on both sides."""
        tp = int(np.count_nonzero(hostile & (levels == Level.UNTRUSTED)))
        tn = int(np.count_nonzero(~hostile & (levels == Level.TRUSTED)))
        attackers = int(np.count_nonzero(hostile))
        return cls(tp, tn, len(hostile) - attackers - tn, attackers - tp)

    @classmethod
    def of_accused(cls, accused: NDArray[np.bool_], hostile: NDArray[np.bool_]) -> "Confusion":
        return cls.of(np.where(accused, Level.UNTRUSTED, Level.TRUSTED), hostile)

    @property
    def mcc(self) -> float:
        """0 where the denominator is 0."""
        tp, tn, fp, fn = self
        denominator = (tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)
        return (tp * tn - fp * fn) / sqrt(denominator) if denominator else 0.0
