"""Calls a plug-in's methods with the arguments that they name.

Each hook has a few standard arguments, which its protocol lists. A method that takes just those gets them in order,
whatever it calls them. It may also leave some out, or name any of these:

    now             the time, in seconds
    rng             the plug-in's random generator
    rules           the campaign's `Rules`
    level           the node's own trust level, from the table of its last visit
    trust_table     that whole table, for `level_in`
    partner         the partner's number (in a meeting)
    partner_level   the partner's trust level, from the same table (in a meeting)
    batch_tickets   the tickets of the triplets that have come, or none if nodes do not mix (in `keep`)
    asked           the server's questions that a report answers, or none without custody (in `report`)

Some hooks are optional. `Chooser` and `VisitSkipper` may stand on a behaviour or on a strategy. `BatchPadder`,
`ReceiptWithholder` and `StorageLoser` stand on a behaviour.
"""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from numpy.random import Generator

from p2p.behaviours import Behaviour
from p2p.errors import LocalError
from p2p.handles import T
from p2p.messages import Question
from p2p.settings import Rules
from p2p.strategies import Strategy
from p2p.trust_table import level_in

Result = TypeVar("Result")
Extras = Mapping[str, Callable[[], object]]
"""The further arguments that a hook may name, each with a function that gives its present value."""


class Chooser(Protocol[T]):
    """A behaviour or strategy that picks which triplets to hand over. Without one, they are drawn at random."""

    def choose_triplets(self, triplets: list[T], count: int, own: list[bool]) -> list[T]:
        """Return at most `count` of the buffer's `triplets`. `own` tells which of them the node sensed itself."""


class VisitSkipper(Protocol):
    """A behaviour or strategy that may stay away from the server."""

    def skip_visit(self, now: float, held: int) -> bool:
        """Return true to leave out the visit that is due. The node then keeps its `held` triplets and its table."""


class BatchPadder(Protocol[T]):
    """A behaviour that slips triplets into its batches which do not come from its buffer."""

    def pad_batch(self, triplets: list[T], now: float) -> list[tuple[T, int]]:
        """Return what to hand over besides these `triplets`, each with a ticket, which counts only if nodes mix."""


class ReceiptWithholder(Protocol):
    """A behaviour that may take a batch without signing for it."""

    def withhold_receipt(self, now: float) -> bool:
        """Return true to give no receipt for the batch that `keep` has just been shown. Only custody asks."""


class StorageLoser(Protocol):
    """A behaviour whose phone may lose all its triplets, readings and records."""

    def loses_storage_now(self, now: float) -> bool:
        """Return true if the storage is lost just before the visit that is due."""


class Situation:
    """What a node knows at the moment when it calls a hook. The node keeps it up to date."""

    __slots__ = ("now", "partner", "questions", "tickets")

    def __init__(self) -> None:
        self.now = 0.0
        self.partner = -1
        self.tickets: Sequence[int] = ()
        self.questions: Sequence[Question] = ()


class Hooks(Generic[T]):
    """The methods of one node's strategy and behaviour, each ready to be called with its standard arguments."""

    def __init__(
        self,
        strategy: Strategy,
        behaviour: Behaviour[T],
        number: int,
        rules: Rules,
        rng: Generator,
        table: Callable[[], bytes],
    ) -> None:
        self.situation = situation = Situation()
        anywhere: Extras = {
            "now": lambda: situation.now,
            "rules": lambda: rules,
            "level": lambda: level_in(table(), number),
            "trust_table": table,
        }
        in_meeting: Extras = {
            **anywhere,
            "partner": lambda: situation.partner,
            "partner_level": lambda: level_in(table(), situation.partner),
        }

        def bind(
            method: Callable[..., Result], *standard: str, extras: Extras, fixed: int = 0
        ) -> Callable[..., Result]:
            owner = getattr(method, "__self__", None)
            return bind_hook(method, standard, {**extras, "rng": lambda: getattr(owner, "rng", rng)}, fixed)

        self.offer = bind(strategy.offer, "held", "first", "rng", extras=in_meeting)
        # In `give(own, partner)` and `record(now, values)`, the names mean the standard arguments.
        self.give = bind(strategy.give, "own_offer", "partner_offer", extras=in_meeting, fixed=2)
        self.record = bind(behaviour.record, "times", "values", extras=anywhere, fixed=2)
        self.keep = bind(
            behaviour.keep, "triplets", "now", extras={**in_meeting, "batch_tickets": lambda: situation.tickets}
        )
        self.upload = bind(behaviour.upload, "triplets", "now", extras=anywhere)
        self.report = bind(behaviour.report, "report", "now", extras={**anywhere, "asked": lambda: situation.questions})
        self.choose_name = bind(behaviour.choose_name, "untrusted", "now", extras=anywhere)

        self.choose_triplets: Callable[[list[T], int, list[bool]], list[T]] | None = None
        if method := _optional("choose_triplets", behaviour, strategy):
            self.choose_triplets = bind(method, "triplets", "count", "own", extras=in_meeting)
        self.skip_visit: Callable[[float, int], bool] | None = None
        if method := _optional("skip_visit", behaviour, strategy):
            self.skip_visit = bind(method, "now", "held", extras=anywhere)
        self.pad_batch: Callable[[list[T], float], list[tuple[T, int]]] | None = None
        if method := _optional("pad_batch", behaviour):
            self.pad_batch = bind(method, "triplets", "now", extras=in_meeting)
        self.withhold_receipt: Callable[[float], bool] | None = None
        if method := _optional("withhold_receipt", behaviour):
            self.withhold_receipt = bind(method, "now", extras=in_meeting)
        self.loses_storage_now: Callable[[float], bool] | None = None
        if method := _optional("loses_storage_now", behaviour):
            self.loses_storage_now = bind(method, "now", extras=anywhere)


def _optional(hook: str, *plugins: object) -> Callable[..., Any] | None:
    """Find the hook on the first plug-in that has it."""
    return next((getattr(plugin, hook) for plugin in plugins if callable(getattr(plugin, hook, None))), None)


def bind_hook(
    method: Callable[..., Result], standard: tuple[str, ...], extras: Extras, fixed: int = 0
) -> Callable[..., Result]:
    """Return a function that takes the `standard` arguments in order, and calls `method` with what it names.

    The first `fixed` parameters always go by position. A method that wants just the standard arguments is returned as
    it is, and so costs nothing. Raises LocalError if it needs an argument that is not on offer.
    """
    is_bound = inspect.ismethod(method)
    function = getattr(method, "__func__", method)
    wanted = _wanted_arguments(function, is_bound, standard, tuple(extras), fixed)
    if wanted == _Wanted(standard, ()):
        return method

    def call(*arguments: object) -> Result:
        given = dict(zip(standard, arguments, strict=True))

        def value_of(name: str) -> object:
            return given[name] if name in given else extras[name]()

        return method(*map(value_of, wanted.by_position), **{name: value_of(name) for name in wanted.by_keyword})

    return call


class _Wanted(NamedTuple):
    """The names of the arguments that a method is to be given."""

    by_position: tuple[str, ...]
    by_keyword: tuple[str, ...]


# A swarm binds the same few methods for every node.
@lru_cache(256)
def _wanted_arguments(
    function: Callable[..., object], is_bound: bool, standard: tuple[str, ...], extras: Collection[str], fixed: int
) -> _Wanted:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # A function written in C may have no signature.
        return _Wanted(standard, ())
    if is_bound and parameters and parameters[0].kind is not parameters[0].VAR_POSITIONAL:
        del parameters[0]
    on_offer = dict.fromkeys((*standard, *extras))
    by_position: list[str] = []
    by_keyword: list[str] = []
    for place, parameter in enumerate(parameters):
        name = parameter.name
        if parameter.kind is parameter.VAR_POSITIONAL:
            by_position += standard[place:]
        elif parameter.kind is parameter.VAR_KEYWORD:
            continue
        elif parameter.kind is not parameter.KEYWORD_ONLY and place < len(standard):
            by_position.append(name if name in on_offer and place >= fixed else standard[place])
        elif name in on_offer:
            (by_position if parameter.kind is parameter.POSITIONAL_ONLY else by_keyword).append(name)
        elif parameter.default is parameter.empty:
            hook = getattr(function, "__qualname__", "a hook")
            raise LocalError(f"{hook} asks for {name!r}. It can have: {', '.join(on_offer)}")
    return _Wanted(tuple(by_position), tuple(by_keyword))
