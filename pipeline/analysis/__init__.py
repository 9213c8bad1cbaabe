"""The work behind the `atlas` accessor: from a labelled result to the solver's arrays, and back."""
