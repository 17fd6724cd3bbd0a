"""Bounds that keep a damaged or mistaken file from filling the memory."""

TOKEN_CHARACTERS = 2_000
#: Also the longest JSON record. Values in one series may fill a line of any length.
LINE_CHARACTERS = 2**20
LINES_ABOVE_DATA = 1_000
COLUMNS = 16_384
JSON_DEPTH = 32
GZIP_LAYERS = 4
