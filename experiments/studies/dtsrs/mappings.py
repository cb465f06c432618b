"""The mapping functions that the paper's Fig. 9 puts in the place of Eq. 5.

Section V.E compares the exponential with a Gaussian and a Gompertz function, and leaves the rest of DTSRS as it is. It
gives no parameters for either, so there are two sets. Each function turns a normalised deviation of 0 into 1.

- steep: a Gaussian with the exponential's range, from 1 to 1/e, and the Gompertz curve of the paper that it cites.
- flat: the standard Gaussian, and the only Gompertz curve that the paper itself has, that of Eq. 10.
"""

from functools import partial
from typing import Literal

import numpy as np

from server.grid import Floats
from server.scorers.dtsrs.equations import MappingFunction, sensitive_proximity
from server.scorers.gompertz.formulas import gompertz


def baseline_mappings(baselines: Literal["steep", "flat"]) -> dict[str, MappingFunction]:
    """Return the Gaussian and the Gompertz function of one set, by their names in the figure."""
    if baselines == "steep":
        return {"Gaussian": partial(_gaussian, variance=0.5), "Gompertz": _cited_gompertz}
    return {"Gaussian": partial(_gaussian, variance=1.0), "Gompertz": sensitive_proximity}


def _gaussian(normalised: Floats, variance: float) -> Floats:
    theta: Floats = np.exp(-(normalised**2) / (2 * variance))
    return theta


def _cited_gompertz(normalised: Floats) -> Floats:
    """Apply the curve of Huang et al., whose ratings run from 1 for the best to -1, scaled so that the best gets 1."""
    return gompertz(1 - 2 * normalised) / gompertz(1)
