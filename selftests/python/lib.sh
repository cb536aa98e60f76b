# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For the tests of the Python package.

# Debian's packages of pytest and filelock are for its own interpreter.
python=/usr/bin/python3
[[ -x $python ]] || python=python3

# run_pytest PYTHON [ARGUMENT...]: $TE_PYTEST holds more arguments, such as "-k storm".
run_pytest() {
	local unused=(-pno:{cacheprovider,debugging,doctest,junitxml,legacypath,logging,nose,pastebin}
		-pno:{tmpdir,unittest})

	# shellcheck disable=SC2086 # several words
	TE_BUILD=$TE_BUILD PYTHONDONTWRITEBYTECODE=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 \
		"$1" -m pytest "${unused[@]}" "${@:2}" ${TE_PYTEST-} "$TEST_DIR"
}

# Set $wheel to one that is packed from what has been built.
pack_wheel() {
	# shellcheck disable=SC2034
	wheel=$("$python" -B "$TE_SOURCE/libte-user/python/backend.py" "$TE_BUILD/python/te" "$PWD")
}

# install_and_use PATH [SCHEME]: give that to pip in a new virtual environment, and run a program.
# That has no network, and its /tmp and its processes are its own, so the broker that the
# program starts meets no other and ends with it.
install_and_use() {
	local enter=(unshare --net --mount --pid --fork --mount-proc) as=("${as_nobody[@]}")

	((EUID == 0)) || { enter+=(--map-current-user --keep-caps) && as=(setpriv --ambient-caps=-all); }
	"${enter[@]}" true 2>/dev/null || skip "needs namespaces"
	"$python" -c 'import ensurepip' 2>/dev/null || skip "needs Python's venv"
	cat >example.py <<-'END'
		import asyncio, os, te

		jobs, gpus = te.Channel("jobs"), te.Pool("gpus", 4)
		te.sync(jobs.post(b"frame-1"))
		with te.Lock("build.lock", timeout=10):
		    print(*asyncio.run(te.wait(gpus.take() & jobs.recv())), os.getuid() != 0)
		print(*{line.split()[-1] for line in open("/proc/self/maps") if "libte.so" in line})
	END
	mkdir -m 1777 tmp
	mv example.py "$1" tmp
	# shellcheck disable=SC2016 # the inner shells' variables
	assert_status 0 "${enter[@]}" sh -ec 'mount --bind tmp /tmp; cd /tmp; exec "$@"' - \
		"${as[@]}" env -i HOME=/tmp PATH=/usr/bin:/bin sh -ec '
		git config --global safe.directory "*"
		"$1" -m venv venv
		venv/bin/pip -q --disable-pip-version-check install "$2"
		venv/bin/python example.py' - "$python" "${2-}/tmp/${1##*/}"
	# shellcheck disable=SC2154 # set by the harness
	assert_match "$stdout" $'^0 b\'frame-1\' True\n/tmp/venv/.*/te/libte.so.1$'
}
