"""Limits on input, set far above real use, so that a stranger's file is refused quickly."""

MAX_FILE_BYTES = 5_000_000
MAX_EXPRESSION_LENGTH = 50_000
MAX_NESTING = 60
# Counted after abbreviations are written out, which can double the size at every line.
MAX_EXPRESSION_NODES = 50_000
MAX_NUMBER_DIGITS = 1_000
MAX_EXPONENT = 10_000
MAX_FACTORIAL = 400
MAX_DERIVATIVE_ORDER = 12
MAX_LEVEL = 10**12
MAX_STEP = 1_000
MAX_PHASES = 50
MAX_ENTRIES = 2_000
MAX_NAME_LENGTH = 100
MAX_READING_SECONDS = 5.0
MAX_SOLVING_SECONDS = 60.0
