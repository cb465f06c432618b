"""The campaign server: intake, ledger, spam checks and trust schemes."""
