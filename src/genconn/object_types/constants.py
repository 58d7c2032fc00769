"""Physical constants, with the digits that GENESIS gives them."""

FARADAY = 9.6487e4  # C/mol
GAS_CONSTANT = 8.314  # J/(mol K)
ZERO_CELSIUS = 273.15  # K
