"""The curious server: it follows the protocol, keeps what it is sent, and then guesses whose reading is whose.

- `view` is all that it knows.
- `routes` works out from the exchange reports where a node's reading is likely to be uploaded.
- `authors` turns those chances into an author for each reading, with or without the readings' positions.
- `outliers` is an attack of its own, which needs no reports: it finds the uploader's path among its uploads.

Nothing here imports the rest of `experiments`, so nothing can see the truth. Nothing draws random numbers.
"""
