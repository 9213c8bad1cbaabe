"""The command line, study files and the studies that ship with the package."""
