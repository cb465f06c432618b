"""How much input is read before it is refused. Use as `limits.NAME`, so that each limit has one value."""

MAX_UNPACKED_BYTES = 4_000_000_000
"""The size of everything under one path. The Rome taxi trace is 1.6 GB."""
MAX_PACKING_RATIO = 200
"""The ratio of unpacked to packed size, once the former passes PACKING_RATIO_FROM_BYTES."""
PACKING_RATIO_FROM_BYTES = 20_000_000
MAX_MEMBERS = 100_000
MAX_NESTING = 4
"""The number of layers of packing, such as a gz in a zip."""
MAX_LINE_CHARACTERS = 10_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 200_000_000
MAX_XML_DEPTH = 100
MAX_NODES = 100_000
MAX_DURATION_S = 20 * 365.25 * 86_400
MAX_TIME_S = 1e11
"""The largest clock reading, which as a Unix time lies past the year 5000."""
