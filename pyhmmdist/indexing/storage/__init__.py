"""Indexes on disk.

Reading: `snapshot` maps each `segment_file` that the `manifest` lists, and `identity` finds the
model again. `store` does that for a search, and reads any other sources into memory, or takes
them from the `read_cache`.

Adding is led by `update`: `plan` compares the sources with the `ledger` of those that are indexed.
Writing, for `update` and for `upkeep` (remove, merge, repair), goes through a `writer`. It holds
the lock, chooses what to merge, and asks `combine` for the result.
"""
