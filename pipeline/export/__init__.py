"""Stored studies as CSV or netCDF, a block at a time. Both hold complex numbers as two real parts."""
