"""SHIELD+ against the share of faulty reports, with and without its reputation filter."""
