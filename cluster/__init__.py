"""Ways to get a Dask client."""
