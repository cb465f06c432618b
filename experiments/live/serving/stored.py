"""Builds the campaign that a server's store describes: to carry on with it, or to replay it.

A store holds a scenario, a map projection, the secret keys and a log of requests. The first three give the campaign at
time 0, and the log brings it up to date. The log would mean something else under other settings, so a store keeps its
first scenario for good.
"""

import json
import logging
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from experiments.engine.campaign import build_campaign, grid_for
from experiments.live.serving.rule_versions import note_rules, rule_changes
from experiments.scenario.dump import to_toml
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.presets import scheme_defaults
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from mobility.phases import phase
from p2p.crypto import Keys, suite_named
from p2p.errors import PeerError
from p2p.messages import Decoder, encode
from server.campaign import Campaign
from server.epochs import checked_scores
from server.grid import Grid
from server.opener import SuiteOpener
from server.scorers.interface import Readings, Scorer, Scores
from server.setup import Authority
from server.storage.errors import StoreError
from server.storage.persistent_campaign import PersistentCampaign
from server.storage.replay import Replay
from server.storage.store import Store, open_store

_MOST_DIFFERENCES = 5
_log = logging.getLogger(__name__)


class StoredRun(Replay):
    """A replay that also tells the `scenario` and `grid` of its campaign, and its `scorer_failures` so far."""

    def __init__(self, store: Store) -> None:
        if (scenario := _stored_scenario(store)) is None:
            raise InputError(f"{store.folder} holds no campaign yet. Start `trustmeter serve` on it first.")
        self.scenario = scenario
        self.grid = _stored_grid(store, scenario, store.fact("projection"))
        self.scorer_failures: list[str] = []
        _warn_of_rule_changes(store, scenario)
        super().__init__(store, _fresh_campaign(store, scenario, self.grid, self.scorer_failures.append))


@contextmanager
def replay_store(folder: Path) -> Iterator[StoredRun]:
    """Give the store's campaign at time 0, and its log. Nothing is written, and a server may be running on it.

    with replay_store(folder) as replay:
        replay.campaign.on_delivery.append(observer)
        for entry in replay.entries():  # entry.time, entry.route and entry.body are known before it is applied
            replay.apply(entry)
    """
    with _open_store(folder, writable=False) as store:
        yield StoredRun(store)


@contextmanager
def open_campaign(folder: Path, wanted: Scenario | None) -> Iterator[tuple[Scenario, PersistentCampaign]]:
    """Start a campaign in `folder`, or take up the one that is there, and give it with its scenario.

    `wanted` may be None for the store's own scenario. Raises InputError if the store has another, or is damaged.
    """
    with _open_store(folder, writable=True) as store:
        stored = _stored_scenario(store)
        scenario = stored or wanted or Scenario()
        if stored and wanted and (changes := _changed_settings(stored, wanted)):
            raise InputError(
                f"{folder} holds a campaign with other settings: {changes}. "
                "Leave out the scenario and its flags to carry on with it, or name another folder."
            )
        if not stored:
            store.forget_secrets()
        projection = store.fact("projection") if stored else _projection_of(scenario)
        grid = _stored_grid(store, scenario, projection)
        with phase("replaying its log") if store.request_count() else nullcontext():
            persistent = PersistentCampaign(store, lambda: _fresh_campaign(store, scenario, grid, _log.exception))
        if not stored:
            # Only now, so that a scenario that cannot be built does not claim the folder.
            store.note(scenario=to_toml(scenario), projection=projection)
        _warn_of_rule_changes(store, scenario)
        note_rules(store, scenario)
        yield scenario, persistent


def _warn_of_rule_changes(store: Store, scenario: Scenario) -> None:
    for change in rule_changes(store, scenario):
        _log.warning("%s Its requests and readings are kept, but scores and levels may differ.", change)


@contextmanager
def _open_store(folder: Path, writable: bool) -> Iterator[Store]:
    """Open the store, and turn its errors inside the block into InputError."""
    try:
        with open_store(folder, writable) as store:
            yield store
    except StoreError as error:
        raise InputError(str(error)) from error


@contextmanager
def _decoding(store: Store, what: str) -> Iterator[None]:
    """Raise InputError if the block cannot decode a stored value. SQLite notices a damaged page, but not that."""
    try:
        yield
    except (ValueError, TypeError, PeerError) as error:
        raise InputError(
            f"{store.folder}: its {what} cannot be read ({error}). "
            "Restore the store from a backup, or use the TrustMeter that wrote it."
        ) from error


def _stored_scenario(store: Store) -> Scenario | None:
    """Return the store's scenario, or None if no campaign has begun. Raises InputError if it is lost or damaged."""
    text = store.fact("scenario")
    if text is None and store.request_count():
        raise InputError(f"{store.folder} has a log, but has lost its scenario. Restore it from a backup.")
    with _decoding(store, "scenario"):
        return None if text is None else load_scenario(tomllib.loads(text))


def _changed_settings(stored: Scenario, wanted: Scenario) -> str:
    """Name the settings that the user has changed, if any, without those that only follow from another scheme."""
    phrases = dict(_differences(plain(stored), plain(wanted)))
    if "trust.scheme" in phrases:
        brought = scheme_defaults(wanted)
        for key in {*scheme_defaults(stored), *brought}:
            value_in = attrgetter(key)
            if value_in(wanted) == brought.get(key, value_in(Scenario())):
                phrases.pop(key, None)
    named = list(phrases.values())
    if len(named) > _MOST_DIFFERENCES:
        named[_MOST_DIFFERENCES:] = [f"and {len(named) - _MOST_DIFFERENCES} more"]
    return "; ".join(named)


def _differences(stored: dict[str, Any], wanted: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the key and a phrase for each setting in which the stored scenario differs from the wanted one."""
    for key in stored | wanted:
        old = stored.get(key)
        new = wanted.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _differences(old, new, f"{prefix}{key}.")
        elif old != new:
            there, here = ("not set" if value is None else value for value in (old, new))
            yield prefix + key, f"{prefix}{key} is {there} there, and {here} here"


def _projection_of(scenario: Scenario) -> str:
    """Return the centre of the map projection as JSON, or "null" unless a trace or map is in degrees.

    It is stored, so that the server can start again when that file is gone.
    """
    if scenario.trace.path is None and scenario.mobility.map is None:
        return "null"
    from experiments.engine.movement import movement_for

    paths = movement_for(scenario).paths
    projection = paths.projection if paths else None
    return json.dumps({"lon": projection.lon, "lat": projection.lat} if projection else None)


def _stored_grid(store: Store, scenario: Scenario, projection: str) -> Grid:
    with _decoding(store, "map projection"):
        centre = json.loads(projection)
    if centre is None:
        return grid_for(scenario)
    from mobility.geo import Projection

    return grid_for(scenario, Projection(**centre))


def _fresh_campaign(store: Store, scenario: Scenario, grid: Grid, on_scorer_failure: Callable[[str], None]) -> Campaign:
    """Return the campaign at time 0, with the store's keys. A new store gets its keys here."""
    crypto = scenario.run.crypto
    suite = suite_named(crypto)

    def new_keys() -> bytes:
        if store.fact("scenario") is not None:
            raise StoreError(f"{store.folder} has lost its keys. Restore it from a backup.")
        return encode(suite.new_keys())

    with _decoding(store, "keys"):
        keys = Decoder(Keys)(store.secret("campaign", new_keys))
    authority = Authority(suite, keys, crypto, store.secret)
    campaign = build_campaign(scenario, grid, authority, truth=None, opener=SuiteOpener(suite, keys))
    if epochs := campaign.epochs:
        epochs.scorers = {name: GuardedScorer(name, one, on_scorer_failure) for name, one in epochs.scorers.items()}
    return campaign


class GuardedScorer:
    """Wraps a scorer so that its failure does not stop the campaign.

    An epoch is scored during an upload. If a failure refused that upload, every later one would meet the same epoch.
    Instead, the epoch's readings get trust 0 and weight 0, and `on_failure` gets a message.
    """

    def __init__(self, name: str, scorer: Scorer, on_failure: Callable[[str], None]) -> None:
        self.suspect_below = scorer.suspect_below
        self._name = name
        self._scorer = scorer
        self._on_failure = on_failure

    def score(self, readings: Readings, now: float) -> Scores:
        try:
            return checked_scores(self._name, self._scorer, readings, now)
        except (StoreError, MemoryError):
            raise  # The machine's trouble, which a replay of the log would not meet again.
        except Exception as error:
            self._on_failure(f"The scorer {self._name} failed on an epoch at {now:,.0f} s: {error!r}")
            return Scores(trust=np.zeros(len(readings)), weight=np.zeros(len(readings)))

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        return self._scorer.reputations(participants)
