"""A store's scenario, and the campaign that is built from it."""

import json
import logging
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from experiments.engine.campaign import build_campaign, grid_for
from experiments.live.serving.guarded import GuardedScorer
from experiments.scenario.dump import to_toml
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from p2p.crypto import Keys, suite_named
from p2p.errors import PeerError
from p2p.messages import Decoder, encode
from server.campaign import Campaign
from server.grid import Grid
from server.opener import SuiteOpener
from server.setup import Authority
from server.storage.errors import StoreError
from server.storage.persistent_campaign import PersistentCampaign
from server.storage.replay import Replay
from server.storage.store import Store, open_store

_log = logging.getLogger(__name__)


class StoredRun(Replay):
    """A replay that also tells the `scenario` and `grid` of its campaign, and its `scorer_failures` so far."""

    def __init__(self, store: Store) -> None:
        if (scenario := _stored_scenario(store)) is None:
            raise InputError(f"{store.folder} holds no campaign yet. Start `trustmeter serve` on it first.")
        self.scenario = scenario
        self.grid = _grid(store, scenario, store.fact("projection"))
        self.scorer_failures: list[str] = []
        super().__init__(store, _campaign(store, scenario, self.grid, self.scorer_failures.append))


@contextmanager
def replay_store(folder: Path) -> Iterator[StoredRun]:
    """The store's campaign at time 0, and its log. Nothing is written, and a server may be running on it.

    with replay_store(folder) as replay:
        replay.campaign.on_delivery.append(observer)
        for entry in replay.entries():  # entry.time, entry.route and entry.body are known before it is applied
            replay.apply(entry)
    """
    with _opened(folder, writable=False) as store:
        yield StoredRun(store)


@contextmanager
def keep_campaign(folder: Path, wanted: Scenario | None) -> Iterator[tuple[Scenario, PersistentCampaign]]:
    """Start a campaign in `folder`, or take up the one that is there. None stands for the store's own scenario."""
    with _opened(folder, writable=True) as store:
        stored = _stored_scenario(store)
        scenario = stored or wanted or Scenario()
        if stored and wanted and (changes := list(_changes(plain(stored), plain(wanted)))):
            raise InputError(
                f"{folder} holds a campaign with other settings: {'; '.join(changes[:5])}. "
                "Leave out the scenario and its flags to carry on with it, or name another folder."
            )
        if not stored:
            store.forget_secrets()
        projection = store.fact("projection") if stored else _projection_of(scenario)
        grid = _grid(store, scenario, projection)
        persistent = PersistentCampaign(store, lambda: _campaign(store, scenario, grid, _log.exception))
        if not stored:
            # Only now, so that a scenario that cannot be built does not claim the folder.
            store.note(scenario=to_toml(scenario), projection=projection)
        yield scenario, persistent


@contextmanager
def _opened(folder: Path, writable: bool) -> Iterator[Store]:
    try:
        with open_store(folder, writable) as store:
            yield store
    except StoreError as error:
        raise InputError(str(error)) from error


@contextmanager
def _decoding(store: Store, what: str) -> Iterator[None]:
    """SQLite notices a damaged page, but not a damaged value."""
    try:
        yield
    except (ValueError, TypeError, PeerError) as error:
        raise InputError(
            f"{store.folder}: its {what} cannot be read ({error}). "
            "Restore the store from a backup, or use the TrustMeter that wrote it."
        ) from error


def _stored_scenario(store: Store) -> Scenario | None:
    text = store.fact("scenario")
    with _decoding(store, "scenario"):
        return None if text is None else load_scenario(tomllib.loads(text))


def _changes(stored: dict[str, Any], wanted: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key in stored | wanted:
        old, new = stored.get(key), wanted.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _changes(old, new, f"{prefix}{key}.")
        elif old != new:
            yield f"{prefix}{key} is {'not set' if old is None else old} there"


def _projection_of(scenario: Scenario) -> str:
    """The centre of the plane as JSON, where a trace or map is in degrees. It is stored, as that file may go."""
    if scenario.trace.path is None and scenario.mobility.map is None:
        return "null"
    from experiments.engine.movement import movement_for

    paths = movement_for(scenario).paths
    return json.dumps(
        {"lon": paths.projection.lon, "lat": paths.projection.lat} if paths and paths.projection else None
    )


def _grid(store: Store, scenario: Scenario, projection: str) -> Grid:
    with _decoding(store, "map projection"):
        centre = json.loads(projection)
    if centre is None:
        return grid_for(scenario)
    from mobility.geo import Projection

    return grid_for(scenario, Projection(**centre))


def _campaign(store: Store, scenario: Scenario, grid: Grid, on_scorer_failure: Callable[[str], None]) -> Campaign:
    crypto = scenario.run.crypto
    suite = suite_named(crypto)
    with _decoding(store, "keys"):
        keys = Decoder(Keys)(store.secret("campaign", lambda: encode(suite.new_keys())))
    authority = Authority(suite, keys, crypto, store.secret)
    campaign = build_campaign(scenario, grid, authority, None, SuiteOpener(suite, keys))
    if epochs := campaign.epochs:
        epochs.scorers = {name: GuardedScorer(name, one, on_scorer_failure) for name, one in epochs.scorers.items()}
    return campaign
