"""Map readers, a file each, with `recognises(member)` and `read(member)`."""
