"""The experiments of the Gompertz paper, on synthetic recordings."""
