"""The durable server: a log of accepted requests in SQLite, from which the campaign is rebuilt."""
