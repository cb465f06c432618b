"""Reads a user's table of readings, for `trustmeter score` and for a recorded field. `user_readings` is the way in."""
