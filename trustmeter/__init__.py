"""TrustMeter: an emulator for path hiding and trust in participatory sensing."""
