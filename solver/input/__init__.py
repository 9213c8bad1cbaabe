"""Text and single values, as people write them."""
