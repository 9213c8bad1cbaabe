"""The relations, bounds and fields of each coordinate system."""
