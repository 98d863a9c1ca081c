"""Mixtures, HMMs, acoustic models and pronunciations."""
