"""From a scenario to a running server, and the client that talks to it."""
