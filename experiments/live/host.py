"""The phones of one process, with their stores, their radio and their way to the server."""

import resource
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager, suppress

from experiments.engine.campaign import build_scorer, grid_for, scorer_label
from experiments.engine.roles import assign_roles
from experiments.engine.schedule import MEET
from experiments.live.board import Board
from experiments.live.radio import Limits, Radio
from experiments.live.resident import Resident
from experiments.live.serving.client import ServerClient
from experiments.live.turns import FINISH, Turn
from experiments.live.uplink import Uplink
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import resolve
from experiments.scenario.schema import Scenario
from p2p.errors import LocalError, PeerError
from server import scorers
from server.scorers.interface import Scorer, Service


class Host:
    def __init__(self, residents: dict[int, Resident], radio: Radio, uplink: Uplink) -> None:
        self.residents = residents
        self.radio = radio
        self.uplink = uplink

    async def take(self, turn: Turn) -> bool:
        """Take the owner's side of a turn. False if it is a meeting, and the partner could not be reached."""
        resident = self.residents[turn.owner]
        if turn.number <= resident.passed:
            return True
        resident.begin(turn)
        if turn.kind == MEET:
            if not await self.radio.call(resident, turn):
                return False
        elif turn.kind == FINISH:
            resident.phone.catch_up(turn.time)
        else:
            await self.uplink.visit(resident, turn.time)
        resident.finish(turn)
        return True


@asynccontextmanager
async def open_host(
    scenario: Scenario,
    ids: Sequence[str],
    measured: Mapping[int, bytes],
    board: Board,
    client: ServerClient,
    on_outage: Callable[[str], None],
) -> AsyncIterator[Host]:
    """It holds the phones that `measured` has samples for. Its radio is not listening yet."""
    allow_many_files()
    parts, services = assign_roles(scenario, ids), services_of(scenario)
    with ExitStack() as stores, _plainly_failing():
        async with client:
            uplink = Uplink(client, on_outage)
            await uplink.connect()
            served = uplink.description
            if (served.crypto, served.rules, served.services) != ("real", scenario.rules, list(services)):
                raise InputError("The server's campaign has other rules or scorers. Give both the same scenario.")
            # Only now, so that a mistaken scenario does not claim the folder.
            board.claim(scenario)
            residents = {}
            for phone, samples in measured.items():
                store = stores.enter_context(closing(board.open_store(phone)))
                residents[phone] = Resident(scenario, phone, parts[phone], services, samples, store)
                if any(node.identity.server != served.keys for node in residents[phone].identities):
                    raise InputError(f"{board.folder} holds members of another campaign. Change --server or --dir.")
            yield Host(residents, Radio(residents, board, len(ids), Limits()), uplink)


def services_of(scenario: Scenario) -> dict[str, Service]:
    """The scorers that put an app on each phone. They need only their settings for that."""
    services: dict[str, Service] = {}
    for name in scenario.scoring.chosen:
        if issubclass(resolve(name, scorers.BUILT_IN, Scorer, "scoring.scorers"), Service):
            service = build_scorer(scenario, name, grid_for(scenario), None)
            assert isinstance(service, Service)
            services[scorer_label(name)] = service
    return services


def allow_many_files() -> None:
    """Each store and each child process takes a few, and the usual soft limit is 1,024 or less."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, hard), hard))


@contextmanager
def _plainly_failing() -> Iterator[None]:
    """The radio deals with peers itself, so a PeerError that gets here is the server's."""
    try:
        yield
    except* LocalError as errors:
        raise InputError(f"a plug-in broke the protocol: {first_of(errors)}") from errors
    except* PeerError as errors:
        raise InputError(f"The server broke the protocol: {first_of(errors)}") from errors


def first_of(error: BaseException) -> BaseException:
    """trio wraps whatever a task raises in groups."""
    return first_of(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
