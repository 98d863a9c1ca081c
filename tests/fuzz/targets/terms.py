from caption_cases import save

from pyhmmdist.formats.evaluation.term_lists import read_glossary

LISTS = {
    "sheet.csv": 'Term,Sounds like,Wrong\n"Quill, Nora",/kwil/,kwill;quell\nJustinian,,\n',
    "bare.tsv": "1\tJustinian\tRome\n2\tNora Quill\n",
    "numbered.txt": "1. Siobhan /SH AH V AO N/ # a name\n2. get hub -> GitHub\n",
    "line.txt": 'Justinian, "Quill, Nora", and Acme, Inc.',
    "array.json": '["Justinian", {"term": "Siobhan", "wrong": ["shivon"]}]',
}


def samples(folder):
    return [save(folder, content, name) for name, content in LISTS.items()]


def read(path):
    for row in read_glossary(path):
        assert row.text == " ".join(row.text.split()) != ""
