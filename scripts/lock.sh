#!/bin/sh
# Write requirements.lock: the versions that pyproject.toml resolves to today.
set -eu

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"${PYTHON:-python3}" -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet '.[train,dev]'
{
    echo "# Written by 'make lock'. torch pins its own GPU libraries, which vary by platform."
    "$scratch/venv/bin/pip" list --format freeze --exclude kernscribe --exclude pip |
        grep -Ev '^(nvidia-|cuda-|triton)' | sed 's/+[a-z0-9]*$//'
} >"$scratch/lock"
mv "$scratch/lock" requirements.lock
