"""Acoustic models of HTK."""
