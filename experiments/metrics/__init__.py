"""Measures a run against the ground truth, and makes its result tables. It reads a `RunRecord`, never a swarm."""
