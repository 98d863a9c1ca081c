"""From what the streams say of a place to the probability that the term is spoken there."""
