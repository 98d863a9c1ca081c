"""Measures of retrieval accuracy."""
