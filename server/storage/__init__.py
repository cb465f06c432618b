"""The durable server: a log of the accepted requests in SQLite, from which the campaign is rebuilt.

A campaign does no I/O, and its state follows from its keys and from its requests with their times. So the state is
never saved. `store` keeps the keys and the log, `replay` feeds the log to a fresh campaign, and `persistent_campaign`
logs each new request before it is answered.
"""
