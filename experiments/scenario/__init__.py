"""Scenarios: the settings of a run, and how they are read, checked and written."""
