"""Writing a movement in other programs' formats. `--help` reads this table, so it imports nothing heavy."""

TARGETS = ("one-conn", "one-movement", "csv", "contacts-csv", "graphml")
