"""What follows from a root: its fields, its derivatives, its name, and where it goes along a sweep."""
