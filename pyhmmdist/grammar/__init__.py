"""Speech grammars: similarity, confusable phrases and garbage weights."""
