"""The experiments of the ARTSense paper."""
