"""The custody scheme, which is told of no swap.

It traces a few lost or flagged triplets to whoever cannot account for them. `scheme` decides the levels. `cases`
follows a triplet from receipt to receipt, with the help of the `timeline` of visits and levels. `spam_test` decides
when a node is the author of too many flagged readings. The phone's side is in `p2p.custody`.
"""
