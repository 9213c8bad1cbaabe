"""Dask clients for this machine, a running scheduler, SLURM, PBS and MPI."""
