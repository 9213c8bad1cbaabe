"""`find_roots`: the search, for a function of the user's own."""
