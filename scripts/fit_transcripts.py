"""Fit the confusions and the trees that ship in pyhmmdist/data to real transcripts.

usage: python -m scripts.fit_transcripts

It takes about 5 core-minutes. After a change to the search, first delete benchmarks/names in the
cache. The consultations have few errors, so leaving them out of the counts costs little, and lets
their benchmark share these searches.
"""

from benchmarks.confusion_counts import confusions_without
from benchmarks.name_sets import SOURCES
from benchmarks.name_training import fitted, rows_of
from pyhmmdist.retrieval.transcripts.confusions import BUILT_IN
from pyhmmdist.retrieval.transcripts.transcript_search import TREES

if __name__ == "__main__":
    confusions_without("clinic").save(BUILT_IN)
    fitted([rows_of(source, "clinic") for source in SOURCES]).save(TREES)
