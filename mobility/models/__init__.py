"""Mobility models, a file each. They are named here as text so that listing them imports nothing."""

BUILT_IN: dict[str, str] = {
    "street": "mobility.models.street:StreetWalk",
    "random-waypoint": "mobility.models.random_waypoint:RandomWaypoint",
}
