"""What the paper says of the traffic. All shares are of every byte sent, uploads and handshakes included."""

from collections.abc import Iterator
from functools import partial

from experiments.studies import claims
from experiments.studies.claims import Claim
from experiments.studies.trustmeter.judge import Judge, ranking
from experiments.studies.trustmeter.outcomes import Outcome
from experiments.studies.trustmeter.points import REALISTIC, Point


def traffic(judge: Judge) -> Iterator[Claim]:
    sizes, paper = judge.settings.traffic, judge.settings.paper
    for listed, stated in ((sizes.small_bytes, paper.small), (sizes.large_bytes, paper.large)):
        for size in listed:
            outcome = judge.outcomes[Point("none", REALISTIC, reading_bytes=size)]
            for kind, expected in stated.items():
                claim = f"Traffic: share of {kind.replace('_', ' ')} with readings of {size:,} bytes"
                yield claims.value(claim, expected, outcome.traffic_share(kind))


def retransmissions(judge: Judge) -> Iterator[Claim]:
    share = partial(Outcome.traffic_share, kind="retransmissions")
    yield ranking("Traffic: retransmissions grow with the droppers", judge.by_share(share, rising=False))
    yield claims.at_most(
        "Traffic: share of retransmissions when all nodes drop everything",
        judge.settings.paper.retransmissions,
        share(judge.outcomes[Point("drop", REALISTIC, 1.0)]),
    )
