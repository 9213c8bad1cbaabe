"""Fibers and spheres."""
