"""How the search is steered on inclined Teukolsky inspirals."""

from dataclasses import replace

from ptemri.source.aak.tuning import TUNING as INCLINED
from ptemri.source.kerr.tuning import TUNING as EQUATORIAL

# The tracks are like aak's, and the amplitudes are like kerr's.
TUNING = replace(INCLINED, negligible=EQUATORIAL.negligible, filter_error=0.03)
