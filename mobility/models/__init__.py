"""Mobility models, a file each. They are named here as text so that listing them imports nothing."""

BUILT_IN: dict[str, str] = {
    "street": "mobility.models.street:StreetWalk",
    "random-waypoint": "mobility.models.random_waypoint:RandomWaypoint",
    "random-walk": "mobility.models.random_walk:RandomWalk",
    "gauss-markov": "mobility.models.gauss_markov:GaussMarkov",
    "levy-walk": "mobility.models.levy_walk:LevyWalk",
    "daily-routine": "mobility.models.daily_routine:DailyRoutine",
}
