"""Result objects, and the folders and CSV files that store them."""
