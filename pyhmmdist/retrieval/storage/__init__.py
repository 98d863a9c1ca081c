"""An index on disk, and the way from the user's files into it."""
