"""Write a movement in other programs' formats. Start at `render.render`.

`tables`, `one` and `graphml` hold the formats, and `rows` what they share. `targets` picks a format from a file's name,
and `compare` checks that a written file reads back the same.
"""

# `--help` reads this, so this module imports nothing.
TARGETS = ("one-conn", "one-movement", "csv", "contacts-csv", "graphml")
