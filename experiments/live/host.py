"""The phones of one process, with the radio and the uplink that they share."""

import resource
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager, suppress

from experiments.engine.campaign import build_scorer, grid_for, scorer_label
from experiments.engine.roles import assign_roles
from experiments.engine.schedule import MEET
from experiments.live.persistent_phone import PersistentPhone
from experiments.live.radio import Radio, RadioLimits
from experiments.live.serving.client import ServerClient
from experiments.live.shared_directory import SharedDirectory
from experiments.live.turns import FINISH, Turn
from experiments.live.uplink import Uplink
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import resolve
from experiments.scenario.schema import Scenario
from p2p.errors import LocalError, PeerError
from server import scorers
from server.scorers.interface import Scorer, Service


class PhoneHost:
    """Holds some of a swarm's phones, by their index, and takes their turns when it is told to."""

    def __init__(self, phones: dict[int, PersistentPhone], radio: Radio, uplink: Uplink) -> None:
        self.phones = phones
        self.radio = radio
        self.uplink = uplink

    async def take_turn(self, turn: Turn) -> bool:
        """Take the owner's side of a turn, unless it is over. Returns false if a meeting's partner was not reached."""
        owner = self.phones[turn.owner]
        if turn.number <= owner.last_turn_over:
            return True
        owner.begin_turn(turn)
        if turn.kind == MEET:
            if not await self.radio.call(owner, turn):
                return False
        elif turn.kind == FINISH:
            owner.phone.catch_up(turn.time)
        else:
            await self.uplink.visit(owner, turn.time)
        owner.finish_turn(turn)
        return True


@asynccontextmanager
async def open_host(
    scenario: Scenario,
    ids: Sequence[str],
    measurements: Mapping[int, bytes],
    directory: SharedDirectory,
    client: ServerClient,
    on_outage: Callable[[str], None],
) -> AsyncIterator[PhoneHost]:
    """Give a host for the phones in `measurements`, each as its store has it. The radio is not listening yet.

    It waits for the server. Raises InputError if the server, the directory or a store belongs to another campaign.
    """
    raise_open_file_limit()
    roles = assign_roles(scenario, ids)
    services = services_of(scenario)
    with ExitStack() as stores, _protocol_errors_as_input_error():
        async with client:
            uplink = Uplink(client, on_outage)
            await uplink.connect()
            served = uplink.description
            if served.crypto != "real" or served.rules != scenario.rules or served.services != list(services):
                raise InputError("The server's campaign has other rules or scorers. Give both the same scenario.")
            # Only now, so that a mistaken scenario does not claim the directory.
            directory.claim(scenario)
            phones = {}
            for index, packed in measurements.items():
                store = stores.enter_context(closing(directory.open_store(index)))
                phones[index] = PersistentPhone(scenario, index, roles[index], services, packed, store, directory)
                if any(node.identity.server != served.keys for node in phones[index].identities):
                    raise InputError(f"{directory.folder} holds members of another campaign. Change --server or --dir.")
            yield PhoneHost(phones, Radio(phones, directory, len(ids), RadioLimits()), uplink)


def services_of(scenario: Scenario) -> dict[str, Service]:
    """Return the scorers that put an app on each phone, by label. They need no keys to build their apps."""
    services: dict[str, Service] = {}
    for name in scenario.scoring.chosen:
        if issubclass(resolve(name, scorers.BUILT_IN, Scorer, "scoring.scorers"), Service):
            service = build_scorer(scenario, name, grid_for(scenario), authority=None)
            assert isinstance(service, Service)
            services[scorer_label(name)] = service
    return services


def raise_open_file_limit() -> None:
    """Allow as many open files as the system does. Each store and child takes a few, and the usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, hard), hard))


@contextmanager
def _protocol_errors_as_input_error() -> Iterator[None]:
    try:
        yield
    except* LocalError as errors:
        raise InputError(f"a plug-in broke the protocol: {first_error(errors)}") from errors
    except* PeerError as errors:
        # The radio deals with other phones' errors itself.
        raise InputError(f"The server broke the protocol: {first_error(errors)}") from errors


def first_error(error: BaseException) -> BaseException:
    """Return the first exception inside the groups that trio wraps around whatever a task raises."""
    return first_error(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
