"""Compares what a swarm did with the ground truth, and makes the result tables."""
