"""How volts, amperes and duty are held as integers."""

TICK = 50e-6  # s

# The ADC's 12 bits are left-justified in 16.
COUNTS_PER_CODE = 16
LAST_CODE = 4095

VOLTAGE_ZERO = 90  # counts
COUNTS_PER_VOLT = 60
TEMPERATURE_ZERO = 32476  # counts
COUNTS_PER_DEGREE = 143
CURRENT_ZEROS = (32980, 32960, 32620)  # counts, phases 1 to 3
COUNTS_PER_AMPERE = 1200  # the count falls as current flows towards the bus

# Words in CAN frames.
WORDS_PER_UNIT = 20  # per volt or per ampere
CURRENT_WORD_ZERO = 32000
LAST_WORD = 0xFFFF
VOLTAGE_COUNTS_PER_WORD = COUNTS_PER_VOLT // WORDS_PER_UNIT
CURRENT_COUNTS_PER_WORD = COUNTS_PER_AMPERE // WORDS_PER_UNIT

# The compare register. Regulators work with more bits below its last.
PERIOD = 2500
LEAST_COMPARE = 5
MOST_COMPARE = 1875
EXTRA_BITS = 8
MOST_DEMAND = MOST_COMPARE << EXTRA_BITS
