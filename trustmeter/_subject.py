"""What `trace info` or `trace convert` was pointed at: a trace, a street map or a scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.engine.movement import movement_for
from experiments.scenario.load import load_with_origins
from experiments.scenario.schema import Scenario
from mobility.maps.load import describe_map, load_map, looks_like_map
from mobility.maps.streets import StreetMap
from mobility.movement import Movement

_MAP_FORMATS = ("wkt", "graphml", "geojson")


class Subject:
    def __init__(self, path: str | os.PathLike[str], overrides: Mapping[str, Any]) -> None:
        self.path = Path(path)
        self._is_scenario = self.path.suffix.lower() == ".toml"
        source, given = (path, overrides) if self._is_scenario else (None, {**overrides, "trace.path": path})
        self.scenario, self.origins = load_with_origins(source, given, Scenario)

    def is_map(self) -> bool:
        return (
            not self._is_scenario and self.scenario.trace.format in (None, *_MAP_FORMATS) and looks_like_map(self.path)
        )

    def map(self) -> tuple[StreetMap, dict[str, Any]]:
        loaded = load_map(self.path, self.scenario.mobility.map_crs or self.scenario.trace.coordinates)
        return loaded.streets, describe_map(loaded)

    def movement(self) -> Movement:
        return movement_for(self.scenario)


def streets_of(scenario: Scenario) -> StreetMap | None:
    """The map that the scenario's nodes walk on, if it names one."""
    settings = scenario.mobility
    return load_map(settings.map, settings.map_crs).streets if settings.map and not scenario.trace.path else None
