"""Sweeps: many runs of some points and seeds, spread over workers, stored one by one, and summed up.

`grid` lists the points, `plan` hashes them, and `engine` finds the runs that the `store` lacks. `dispatch` hands those
to `local` or `cluster` workers as `tasks`. `folder` then writes the `tables`, and `figure` draws them.
"""
