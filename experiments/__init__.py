"""Scenarios, the drivers that run a swarm, ground truth, metrics and figures."""
