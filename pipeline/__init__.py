"""From a study to blocks, Dask tasks, Datasets and Zarr stores."""
