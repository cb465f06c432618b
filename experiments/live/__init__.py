"""Nodes as real processes, which swap over TCP and visit a real server."""
