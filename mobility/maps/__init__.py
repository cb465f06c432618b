"""Street maps, and the shortest routes on them.

A `streets.StreetMap` is either made up by `generate`, or read from a user's file by `load`. Reading goes from the
file's lines (`formats`), if people can walk them (`walkable`), to metres (`coordinates`) to a connected network
(`network`). For the models, `roads` reduces a map to its junctions, and `routes` finds the shortest routes between
those.
"""
