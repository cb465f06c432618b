"""The flow scheme follows triplets through the exchange reports, to the nodes where loss and spam begin.

It is not from a paper. `scheme` explains the method, and names the module of each step.
"""
