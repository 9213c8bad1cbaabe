"""What follows from a root: profiles, names, branches, cutoffs and derivatives."""
