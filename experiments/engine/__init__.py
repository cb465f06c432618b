"""Builds one swarm from a scenario, runs it, and records what happened.

`swarm` holds the phones and the server, and `run` takes it through the `schedule` of contacts and visits. On the way it
emits `events`. `record` sums those up beside the ground `truth`, and that record is all that the metrics see.
"""
