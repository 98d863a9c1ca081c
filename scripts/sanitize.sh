#!/usr/bin/env bash
# Run the tests on a copy of the project whose kernels check their bounds, under the address and
# undefined-behaviour sanitizers. Needs GCC on Linux. Arguments go to pytest.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/project"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$scratch/project"
if [ -d ../shared ]; then ln -s "$(realpath ../shared)" "$scratch/shared"; fi
cd "$scratch/project"

PYHMMDIST_CHECK_BOUNDS=1 \
    CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer" \
    python setup.py --quiet build_ext --inplace

# Python itself is not instrumented, so the runtimes must be loaded first, and its leaks ignored.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONPATH="$PWD" \
    python -m pytest --capture=sys "$@"
