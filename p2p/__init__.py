"""The phone: triplets, wire messages, crypto, exchange strategies and behaviours. No I/O."""
