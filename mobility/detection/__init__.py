"""Exact contact detection, with no time step and no scan of all pairs.

`legs` cuts the paths into straight legs, `grid` picks the pairs of legs that may meet, and `solve` finds when each such
pair is in range. Start reading at `solve.find_contacts`.
"""
