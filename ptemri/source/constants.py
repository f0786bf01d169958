"""Physical constants. G = c = 1, so masses and lengths are in seconds."""

import math

SPEED_OF_LIGHT = 299792458.0  # m/s
SOLAR_MASS = 4.92549095e-6  # s
GIGAPARSEC = 3.0856775807e25 / SPEED_OF_LIGHT  # s
YEAR = 31536000.0  # s; the challenges' 365 days
CHALLENGE_SPAN = 2**22 * 15.0  # s; of the challenges' data
TWO_PI = 2 * math.pi
