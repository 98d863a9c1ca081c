"""Continuous DP over subword units, after Iwata and others, and Lee and others."""
