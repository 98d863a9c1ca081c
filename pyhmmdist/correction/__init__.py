"""How should this transcript spell the names of a glossary?

`corrector` has `term_places` search for the terms. `wording` gives each the endings and punctuation
that were there, `safeguards` rules out what may do harm, and in `proposed_changes` the terms
compete for the words. `writers` splices the edits into the file's own bytes, and `checking` reads
the result back before it is saved.
"""
