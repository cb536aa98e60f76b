#!/bin/bash
# SPDX-License-Identifier: MIT
#
# Usage: tools/bench/module.sh KERNEL COMMAND...
#
# Run COMMAND in a guest that has binder beside te, if its kernel has that module.

set -euo pipefail

vm=$(dirname "$0")/../vm
kernel=$1
shift
binder=$(find "$("$vm/kernel" "$kernel")" -name 'binder_linux.ko*' -print -quit)

# shellcheck disable=SC2016 # the guest's variables
exec "$vm/run" --kernel "$kernel" -- sh -c '
	[ -z "$1" ] || insmod "$1" devices=te-bench-binder
	shift
	exec "$@"' sh "$binder" "$@"
