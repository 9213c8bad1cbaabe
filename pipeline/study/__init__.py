"""From keywords to a grid of points."""
