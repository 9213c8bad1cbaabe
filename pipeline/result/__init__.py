"""The Dataset of a result, its way back to the study, and its accessor."""
