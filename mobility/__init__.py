"""Where people are and when they meet.

The package produces one thing, a `movement.Movement`: the nodes, their contacts and, where known, their paths. There
are two ways to get one:

- `simulate.simulate` moves nodes by a mobility model (`models`), in the open or on a street map (`maps`).
- `traces.load.load_trace` reads a recording of contacts or of positions (`traces`).

Where there are paths, `detection` solves the contacts from them. `files` unpacks, decodes and splits users' files for
both traces and maps, and `export` writes a movement in other programs' formats.
"""
