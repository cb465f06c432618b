"""From a scenario to a running server, and the client that talks to it.

The server's rules, its store and its routes are in the package `server`, which knows no scenario. Here `stored` builds
the campaign that a store's scenario describes, `access` says who may reach it, and `service` serves it until it is told
to stop. `client` is the other end of the routes.
"""
