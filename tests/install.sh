#!/usr/bin/env bash
# Installs the last commit from a wheel, an sdist and a git URL, each into a fresh environment
# outside the checkout. There it runs `detect` and `review` without any extra. The wheel also runs
# the demo, and then the emulated Pico.
# Usage: install.sh PYTHON_WITH_BUILD
set -euo pipefail

python=$(realpath --no-symlinks "$1")
checkout=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

git clone --quiet "$checkout" clone
"$python" -m build --outdir dist clone >build.log 2>&1 || { cat build.log; exit 1; }

# Fetches the page, and each script and style that it names, as a browser would.
open_review='
import re, subprocess, urllib.parse, urllib.request as web
words = ["environment/bin/pec-edge", "review", "hour.edf", "--no-browser"]
with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
    try:
        url = server.stdout.readline().split()[-1]
        browser = web.build_opener(web.ProxyHandler({}), web.HTTPCookieProcessor())
        page = browser.open(url, timeout=60)
        parts = re.findall(r"(?:src|href)=\"([^\"]+\.(?:js|css)[^\"]*)", page.read().decode())
        assert parts
        for part in parts:
            assert browser.open(urllib.parse.urljoin(page.url, part), timeout=60).read()
        print("review serves its page and", len(parts), "files")
    finally:
        server.terminate()
'

try() {
    cd "$(mktemp -d -p "$scratch")"
    echo "== from $1"
    "$python" -m venv environment
    environment/bin/python -m pip install --quiet --no-compile "$1"
    environment/bin/pec-edge simulate --hours 1 --seizures 1 --effect 0.3 --out hour.edf
    environment/bin/pec-edge detect hour.edf | cut -f 3 | grep -x sz
    environment/bin/python -c "$open_review"
    [[ $1 == *.whl ]] || return 0
    environment/bin/pec-edge demo --out demo
    # The package is installed, so this only adds what its extra needs.
    environment/bin/python -m pip install --quiet 'pec-edge[pico]'
    environment/bin/pec-edge verify demo/model.json demo/patient.edf --emulate pico --end 130
}

# Side by side, as each keeps one core busy for minutes.
jobs=()
for source in "$scratch"/dist/*.whl "$scratch"/dist/*.tar.gz "git+file://$scratch/clone"; do
    try "$source" >"${#jobs[@]}.log" 2>&1 &
    jobs+=($!)
done
failed=0
for number in "${!jobs[@]}"; do
    wait "${jobs[number]}" || failed=1
    cat "$number.log"
done
exit $failed
