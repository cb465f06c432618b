"""How much path hiding hides. It is measured against the ground truth, which no node or server sees."""
