"""Small models in each toolkit's format, written without the library's help."""
