"""Faults added to recorded tables: which scorer finds them, and whom else it accuses."""
