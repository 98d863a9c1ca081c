"""What was said or might be: transcripts, lattices, networks and state graphs."""
