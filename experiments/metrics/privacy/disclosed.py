"""Takes from a run's record what the curious server may know: what it was sent, and what its colluders tell it."""

from dataclasses import replace
from math import nan

import numpy as np
from numpy.typing import NDArray

from experiments.engine.observations import Collusion, SeenHandover, ServerObservations
from experiments.engine.record import RunRecord
from experiments.metrics.privacy.curious.knowledge import HANDOVER, SIGHTING, UNKNOWN, Knowledge
from experiments.metrics.privacy.curious.view import STATEMENT, VISIT, Ints, View
from p2p.tickets import deadline_of, hops_of


def view_of(seen: ServerObservations, record: RunRecord) -> View:
    """Put the server's observations into arrays. Of the record it takes only what is public."""
    interval_s = record.scenario.sensing.interval_s
    instants = interval_s * np.arange(1, record.movement.duration_s // interval_s + 1)
    return View(
        len(record.truth.phone_of),
        interval_s,
        instants,
        np.array(seen.uploads, VISIT),
        np.frombuffer(seen.statements, [(name, "f8") for name in STATEMENT.names or ()]).astype(STATEMENT),
        np.repeat(np.arange(len(seen.uploads)), seen.new_readings),
        np.searchsorted(instants[:-1], seen.time),
        np.array(seen.x),
        np.array(seen.y),
    )


def traced_authors(seen: ServerObservations, record: RunRecord) -> Ints:
    """Return for each delivered reading the identity at which its tracing ended, or UNKNOWN."""
    authors = np.full(len(seen.time), UNKNOWN)
    for finding in record.findings or ():
        # A seal that held no reading is traced too.
        if (finding.kind, finding.outcome) == ("spam", "unaccounted") and finding.id in seen.reading_of_id:
            authors[seen.reading_of_id[finding.id]] = finding.node
    return authors


def knowledge_of(record: RunRecord, with_colluders: bool) -> Knowledge:
    """Return what the learned server knows of a run, alone or with its colluders."""
    seen = record.observations
    assert seen is not None
    view = view_of(seen, record)
    if record.scenario.privacy.withhold_reports:
        view = replace(view, statements=view.statements[:0])
    receipts = []
    complaints = []
    for finding in record.findings or ():
        if proof := finding.proof:
            shown = proof.handover
            receipt = SeenHandover(
                seen.reading_of_id.get(finding.id), shown.giver, shown.taker, shown.time, proof.ticket
            )
            receipts.append(receipt)
            if finding.outcome == "opened":
                complaints.append(receipt)
    untrusted_at = np.full(view.identities, np.inf)
    untrusted_at[list(seen.untrusted_at)] = list(seen.untrusted_at.values())
    known = Knowledge(
        view=view,
        has_positions=record.movement.paths is not None,
        timeout_s=record.scenario.exchange.timeout_s,
        value=np.array(seen.value),
        flagged=np.array(seen.flagged, np.bool_),
        author=traced_authors(seen, record),
        untrusted_at=untrusted_at,
        handovers=_as_columns(receipts),
        complaints=_as_columns(complaints),
        sightings=np.zeros(0, SIGHTING),
        colluders=np.zeros(0, np.int64),
    )
    return _told_by(record.collusion, known, record) if with_colluders and record.collusion else known


def true_authors(record: RunRecord) -> Ints:
    """Return the phone that wrote each delivered reading. A phone's number is that of its first identity too."""
    return record.truth.samples.authors()[record.uploads.delivered.rows]


def _told_by(collusion: Collusion, known: Knowledge, record: RunRecord) -> Knowledge:
    """Add the colluders' own readings, what they were handed, and where they were then."""
    colluders = np.array(collusion.phones, np.int64)
    authors = true_authors(record)
    handovers = _as_columns(collusion.handovers)
    sightings = []
    if paths := record.movement.paths:
        for giver, taker, time in sorted({(told.giver, told.taker, told.time) for told in collusion.handovers}):
            (x,), (y,) = paths.positions(taker, np.array([time]))
            if not np.isnan(x):
                sightings.append((giver, time, x, y))
    return replace(
        known,
        author=np.where(np.isin(authors, colluders), authors, known.author),
        handovers=np.concatenate([known.handovers, handovers]),
        sightings=np.array(sightings, SIGHTING),
        colluders=colluders,
    )


def _as_columns(handovers: list[SeenHandover]) -> NDArray[np.void]:
    rows = [
        (
            UNKNOWN if reading is None else reading,
            giver,
            taker,
            time,
            nan if ticket is None else hops_of(ticket),
            nan if ticket is None else deadline_of(ticket),
        )
        for reading, giver, taker, time, ticket in handovers
    ]
    return np.array(rows, HANDOVER)
