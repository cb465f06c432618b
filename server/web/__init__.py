"""The campaign over HTTP.

A request passes `listener` (connections and TLS), then `middleware` (the Host check, and errors as refusals), and then
`routes` (rate limits, and the requests that change the campaign) or `views` (those that only read it). `contract` is
all that a client needs to know.
"""
