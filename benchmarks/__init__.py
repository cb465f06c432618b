"""Measurements that need an idle machine, and so are no tests."""
