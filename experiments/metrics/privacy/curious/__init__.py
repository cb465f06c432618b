"""The curious server: it follows the protocol, keeps what it is sent, and then guesses whose reading is whose.

- `view` is all that it knows.
- `routes` works out from the exchange reports where a node's reading is likely to be uploaded.
- `authors` turns those chances into an author for each reading, with or without the readings' positions.
- `outliers` is an attack of its own, which needs no reports: it finds the uploader's path among its uploads.
- `learner` is the attack that trains on other runs. It links readings into `tracks`, and weighs the `clues` in its
  `knowledge`, which adds to the view what the scheme discloses and what colluders tell.

Nothing here imports the rest of `experiments`, so nothing can see the truth of the run that is attacked.
"""
