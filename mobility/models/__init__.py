"""The mobility models, a file each. `model.Model` is what they have in common.

`trips` and `walls` hold what several of them share, and `world` is the area and street map that they move in.
"""

# The classes are named as text, so that listing them imports nothing.
BUILT_IN: dict[str, str] = {
    "street": "mobility.models.street:StreetWalk",
    "random-waypoint": "mobility.models.random_waypoint:RandomWaypoint",
    "random-walk": "mobility.models.random_walk:RandomWalk",
    "gauss-markov": "mobility.models.gauss_markov:GaussMarkov",
    "levy-walk": "mobility.models.levy_walk:LevyWalk",
    "daily-routine": "mobility.models.daily_routine:DailyRoutine",
}
