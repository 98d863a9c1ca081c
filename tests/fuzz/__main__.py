import argparse
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # as pytest is set up to do

from fuzz.engine import TARGETS, trials


def main():
    parser = argparse.ArgumentParser("python -m tests.fuzz")
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=60, help="of processor time")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="fuzz-"))
    print(f"Inputs and findings are in {folder}", file=sys.stderr)
    count, findings = 0, set()
    for finding in trials(options.target, folder, options.seed):
        count += 1
        if finding and finding.kind not in findings:
            findings.add(finding.kind)
            print(f"{finding.keep(folder / f'finding-{len(findings)}')}: {finding.kind}")
            print(finding.details, flush=True)
        if time.process_time() > options.seconds:
            break
    print(f"{count} inputs, {len(findings)} findings")
    return 1 if findings else 0


sys.exit(main())
