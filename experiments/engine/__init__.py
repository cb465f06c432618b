"""Builds a swarm from a scenario, and carries its messages."""
