"""Divergences between Gaussians, mixtures and HMMs, and tables of them."""
