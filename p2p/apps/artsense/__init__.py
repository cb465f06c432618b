"""ARTSense on the phone, and the messages that it shares with the scorer."""
