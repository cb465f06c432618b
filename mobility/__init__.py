"""Where people are and when they meet."""
