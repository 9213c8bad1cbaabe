"""The Zarr store of an atlas. docs/store-format.md describes what is on disk."""
