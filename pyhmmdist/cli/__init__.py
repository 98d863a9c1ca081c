"""The command line. It holds no logic that the library lacks."""
