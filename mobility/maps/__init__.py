"""Street maps, and the shortest routes on them."""
