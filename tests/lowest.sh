#!/usr/bin/env bash
# Runs the tests that call MNE-Python or edfio with the lowest versions that pyproject.toml allows.
# Usage: lowest.sh PYTHON_WITH_THE_DEV_EXTRA
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mapfile -t lowest < <(grep -oE '"(mne|edfio)>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' | sort -u)
echo "== with ${lowest[*]}"
"$1" -m pip install --quiet --no-deps --no-compile --target "$scratch" "${lowest[@]}"

mapfile -t files < <(grep -rlE --include='test_*.py' '(import|from) (mne|edfio)\b|read_clips' \
    tests/pec_edge tests/host_tools/device/test_*clip*.py 2>/dev/null)
PYTHONPATH="$scratch${PYTHONPATH:+:$PYTHONPATH}" "$1" -m pytest -q "${files[@]}"
