"""Speech grammars: SRGS in its two forms, JSGF, phrase lists and Sphinx FSG."""
