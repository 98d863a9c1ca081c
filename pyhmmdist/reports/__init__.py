"""Hits written out for people and for other programs."""

# The commands list these in their help, which must not wait for the writers to be imported.
FORMATS = ("table", "jsonl", "json", "csv", "audacity")
CHANGE_FORMATS = ("table", "jsonl", "json", "csv")
NAME_FORMATS = ("table", "json", "jsonl", "csv", "synonyms")
TRANSCRIPT_FORMATS = ("srt", "vtt", "json")
