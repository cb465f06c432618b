"""Two ways to hold a meeting inside one process. They leave both phones in the same state, with the same counts."""

from experiments.engine.link import Link
from experiments.engine.phone import Phone
from p2p.frame_sizes import batch_bytes, greeting_bytes
from p2p.meeting import Answerer, Caller


def meet_by_frames(one: Phone, other: Phone, now: float, link: Link | None) -> None:
    caller, answerer = Caller(one.node, now), Answerer(other.node, now)
    hello = caller.start()
    welcome = answerer.receive(hello)
    if batch := one.take_welcome(caller, hello, welcome, answerer.refused, link):
        reply = answerer.receive(batch)
        other.count_batch(len(reply))
        one.take_reply(caller, other.index, reply, link)


def meet_directly(one: Phone, other: Phone, now: float, link: Link | None) -> None:
    """For modelled crypto, where a handshake would prove nothing: the nodes take the same steps, without the frames."""
    caller, answerer, counts = one.node, other.node, one.counts
    refused = answerer.refuses(caller.number)
    first = None if refused else answerer.offer(True)
    if not counts.note_greeting(greeting_bytes(caller.number, answerer.number, first), link):
        return
    if refused or caller.refuses(answerer.number):
        counts.refused += 1
        return
    if first is None or (second := caller.offer(False)) is None:
        return
    given, statement = caller.hand_over(answerer.number, now, second, first, 0)
    one.count_batch(size := batch_bytes(second, caller.sealer.list_bytes(given)))
    if link and counts.note_if_cut(size, link):
        return
    returned, _ = answerer.hand_over(caller.number, now, first, second, statement.given)
    answerer.accept(given, now)
    other.count_batch(size := batch_bytes(first, answerer.sealer.list_bytes(returned)))
    if not (link and counts.note_if_cut(size, link)):
        statement.received = len(returned)
        caller.accept(returned, now)
    counts.note_swap(other.index, statement)
