"""Audio decoding and speech recognition."""
