"""Which nodes have had enough chances to swap for a trust scheme to judge them.

A trace holds people who meet almost nobody, or who arrive in its last hour. No scheme can decide on them, and the MCC
counts that as wrong. The rule here reads meetings and not swaps: a quarantined node is refused its swaps, so a count
of those would depend on the verdicts.
"""

import numpy as np

from mobility.arrays import Floats
from mobility.movement import Movement

MIN_PARTNERS = 10
LAG_S = 4 * 3600.0
"""By default, a swap is settled and judged after its timeout of 2 h, the next visit and the next round."""

RULE = f"met {MIN_PARTNERS} or more different nodes, at least {LAG_S / 3600:g} h before"


def judgeable_from(movement: Movement) -> Floats:
    """Return the time from which each node counts as judgeable, which is infinite if it never does."""
    contacts = movement.contacts
    nodes = len(movement.ids)
    pairs, first_contacts = np.unique(contacts.a.astype(np.int64) * nodes + contacts.b, return_index=True)

    # Each pair's first meeting, once for either side, sorted by node and then by time.
    node = np.concatenate(np.divmod(pairs, nodes))
    met_at = np.tile(contacts.start[first_contacts], 2)
    met_at = met_at[np.lexsort((met_at, node))]
    partners = np.bincount(node, minlength=nodes)
    first_rows = partners.cumsum() - partners

    has_enough = partners >= MIN_PARTNERS
    times = np.full(nodes, np.inf)
    times[has_enough] = met_at[first_rows[has_enough] + MIN_PARTNERS - 1] + LAG_S
    return times
