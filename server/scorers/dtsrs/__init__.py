"""DTSRS: a reputation system that judges readings against a dynamic set of trusted participants."""
