"""The papers' experiments, rebuilt."""
