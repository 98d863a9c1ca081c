"""Searching by spoken example."""
