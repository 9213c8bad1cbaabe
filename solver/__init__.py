"""Root search, special functions, geometries, materials and fields, on plain arrays."""
