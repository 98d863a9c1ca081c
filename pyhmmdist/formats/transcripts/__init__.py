"""Readers of transcripts, one file a format. `detect` chooses among them."""
