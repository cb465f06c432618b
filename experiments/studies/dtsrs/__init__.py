"""The experiments of the DTSRS paper."""
