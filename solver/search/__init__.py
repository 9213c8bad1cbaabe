"""Root search by the argument principle. Nothing here knows any optics."""
