"""Many runs: points × seeds, spread over workers, stored one by one, and summed up in tables and figures."""
