"""Follows the flow of triplets through the exchange reports, to the nodes where loss and spam begin."""
