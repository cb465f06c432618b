"""Score a table of readings that a user brings, with no swarm."""
