"""Read recorded traces. Start at `load.load_trace`.

A trace records either contacts (`formats`) or positions (`positions`). Each format is a `reader.Reader`, which gets the
user's files as a `source.Source`. A reader only parses: it hands its rows to a `contact_log.ContactLog` or a
`positions.fix_log.FixLog`, which apply the rules that all formats of that kind share, and return the `Movement`.

`recognise` finds the format, `foreign` names those that are not read, and `sense` checks the result.
`select` cuts a movement to some nodes or a window of time. `info` describes one, and `sparse` explains why its nodes
hardly meet.
"""
