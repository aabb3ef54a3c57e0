#!/usr/bin/env bash
# Runs the curl examples of the README and the guides, as they are written, against a fresh service.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
"$1" serve --examples --port 0 --db "$work/smoke.db" >"$work/banner" 2>"$work/log" &
service=$!
trap 'kill "$service" 2>/dev/null || true; rm -rf "$work"' EXIT
until url=$(grep -o 'http://[^ ]*' "$work/banner"); do
    kill -0 "$service"
    sleep 0.1
done
ln -s "$root/examples" "$work/examples"

# Any error status fails the walk.
curl() {
    command curl -sS --fail-with-body --noproxy '*' "$@"
}
export -f curl

pages=0
for page in "$root/README.md" "$root"/docs/*.md; do
    # The fenced sh blocks that call the service.
    awk '/^```sh$/ { block = ""; inside = 1; next }
         /^```$/ { if (inside && block ~ /localhost:8080/) printf "%s", block; inside = 0 }
         inside { block = block $0 "\n" }' "$page" | sed "s|localhost:8080|${url#http://}|g" >"$work/page.sh"
    [ -s "$work/page.sh" ] || continue
    output="$work/$(basename "$page").out"
    if ! (cd "$work" && bash -euo pipefail page.sh >"$output"); then
        tail -n 20 "$output"
        echo "an example in $page failed" >&2
        exit 1
    fi
    pages=$((pages + 1))
done

# The README quotes its examples' VaRs, to three digits, and that a backtest is consistent.
answered=$(jq -sc '[.[] | .results?[0].measures[0].var // empty]' "$work/README.md.out")
quoted=$(grep -o '"var": [0-9.e]*' "$root/README.md" | cut -d' ' -f2 | jq -sc .)
jq -en "[$answered, $quoted] | transpose | all(.[0] / .[1] - 1 | fabs < 0.005)" >/dev/null || {
    echo "the README quotes VaRs of $quoted, but its examples give $answered" >&2
    exit 1
}
jq -es 'any(.fit?.backtest.consistent)' "$work/README.md.out" >/dev/null

# The borders are in the program.
curl "$url/assets/borders.geojson" | jq -e 'any(.features[]; .properties.name == "Austria" and .geometry)' >/dev/null

kill "$service"
wait "$service"
echo "smoke: the examples on $pages pages ran"
