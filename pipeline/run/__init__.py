"""Filling a store: what is left to do, the task of one block, and the driver that hands blocks out."""
