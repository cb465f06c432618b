"""The phone's side of the protocol, without I/O.

`node` holds a participant's state, `meeting` is the swap between two nodes, and `visit` is a node's call on the server.
`strategies` decide how much to swap, and `behaviours` are the ways in which a node may cheat.
"""
