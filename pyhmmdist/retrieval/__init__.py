"""Finding terms in speech: the index, the matchers and calibration."""
