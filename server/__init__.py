"""The campaign server.

`campaign` takes each request. `intake` opens uploads and has the `spam` check judge them, and `ledger` cross-checks the
reports. `schemes` turn that evidence into trust levels, and `scorers` rate the readings by their content. None of them
does any I/O: `storage` and `web` wrap them for a live server.
"""
