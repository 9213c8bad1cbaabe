"""Files of optical constants."""
