"""The curious server's guesses. Nothing here imports the rest of `experiments`, so nothing can see the truth."""
