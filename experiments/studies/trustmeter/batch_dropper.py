"""Another interpretation of the paper's drop rate. Study files name this class by its module's path."""

from p2p.behaviours import choosy_droppers
from p2p.behaviours.dropper import Dropper


class BatchDropper(Dropper):
    """The paper's dropper, whose rate is the share of exchanges in which it discards all triplets."""

    keep = choosy_droppers.BatchDropper[bytes].keep
