"""Trace formats that record where nodes are."""

BUILT_IN: dict[str, str] = {}
