"""Services that every layer may use: the disk cache, progress, threads and extras."""
