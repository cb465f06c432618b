"""SHIELD+ on the phone: periodic pseudonyms that carry a cloaked reputation over."""
