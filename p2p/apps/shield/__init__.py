"""SHIELD+ on the phone: periodic pseudonyms that carry a rounded reputation over."""
