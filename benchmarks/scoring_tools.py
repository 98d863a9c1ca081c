"""Running the commands as a user does, and judging what they print with the data's own tools."""

import json
import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from click.testing import CliRunner

from pyhmmdist.cli.main import main
from training.corpora import Documents, Source
from training.scorers import HALVES, half_of, held_out
from training.storage import SHARED


def tool(name: str) -> ModuleType:
    """One of the scoring programs that come with the data. They know nothing of the library."""
    if str(SHARED / "tools") not in sys.path:
        sys.path.append(str(SHARED / "tools"))
    return import_module(name)


def printed_rows(*arguments: object) -> list[dict]:
    """Run a command in this process, so that held-out weights reach it."""
    arguments = (*arguments, "--format", "jsonl", "--workers", 1)
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code not in (0, 1):  # 1 is for no hits
        sys.exit(result.stderr)
    return list(map(json.loads, result.stdout.splitlines()))


def unseen_rows(source: Source, *arguments: object) -> list[dict]:
    """The same, with weights that saw neither the source's show nor, for calls, the row's term."""
    if source.show != "calls":
        with held_out(source.show):
            return printed_rows(*arguments)
    rows = []
    for half in HALVES["calls"]:
        with held_out(half):
            printed = printed_rows(*arguments)
        rows += [row for row in printed if half_of("calls", row["term"]) == half]
    return rows


def judged(score: Callable[[Path, Path], dict], corpus: str, hits: Iterable[dict]) -> dict:
    with TemporaryDirectory() as folder:
        path = Path(folder, "hits.jsonl")
        path.write_text("".join(f"{json.dumps(hit)}\n" for hit in hits), encoding="utf-8")
        return score(SHARED / corpus, path)


def means(rows: list[dict]) -> dict[str, float]:
    return {name: sum(row[name] for row in rows) / len(rows) for name in rows[0]}


def write_ctm(documents: Documents, path: Path) -> Path:
    with path.open("w", encoding="utf-8") as file:
        for doc, words in documents.items():
            for text, start, end, _ in words:
                file.write(f"{doc} 1 {start:.2f} {end - start:.2f} {text}\n")
    return path
