#!/bin/sh
# Prints C source that holds the given files, for server/formats/embedded.h.
set -eu

echo '#include "server/formats/embedded.h"'
number=0
for file in "$@"; do
    echo "static const unsigned char file_${number}[] ="
    od -An -v -tx1 "$file" | sed 's/ /\\x/g; s/.*/"&"/'
    echo '"";'
    number=$((number + 1))
done
echo 'const tw_embedded_file tw_embedded_files[] = {'
number=0
for file in "$@"; do
    echo "{\"$file\", (const char *)file_$number, sizeof file_$number - 1},"
    number=$((number + 1))
done
echo '{0}};'
