#!/bin/sh
# SPDX-License-Identifier: MIT
#
# Usage: first-use.sh PROGRAM
#
# One transaction of three processes: the tectl on the path sends and receives,
# and PROGRAM, built from first-use.c, stands between them.

set -eu

"$1" &
forwarder=$!
if tectl send -w 1 in early; then
	echo "a message left without a receiver" >&2
	exit 1
fi
tectl send -w 60 in hello &
sender=$!
test "$(tectl recv -w 60 out)" = hello
wait $sender
wait $forwarder
echo "three processes committed"
