"""`ptemri bench`: how fast each part of the search is, beside how accurate, on simulated data."""
