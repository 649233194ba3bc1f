"""The sizes beyond which input is refused."""

MAX_FILE_BYTES = 64 * 2**20
MAX_NURSES = 2_000
MAX_DAYS = 731
MAX_SHIFTS = 64
MAX_SKILLS = 32
MAX_ASSIGNMENTS = 50_000_000  # nurses × days × shifts × skills
MAX_WEIGHT = 1_000_000
MAX_AMOUNT = 10_000  # what one shift adds to a total
MAX_COUNT = 10_000_000  # any minimum, maximum or carried total
MAX_PATTERN_DAYS = 14
