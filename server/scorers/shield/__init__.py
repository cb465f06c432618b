"""SHIELD+, the data verification framework of Yan and Papadimitratos."""
