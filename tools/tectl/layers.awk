# SPDX-License-Identifier: MIT
#
# Fail if a file of tectl includes a header of a folder that is not below its
# own. A header declares only what its folder defines, so this covers calls too.

BEGIN {
	# Errors, options, numbers and text. It knows nothing of libte.
	uses["base"] = ""
	# The language of tectl sync, from text to a tree.
	uses["expr"] = "base"
	# Reaching libte, the standard streams and the user's command.
	uses["io"] = "base"
	# From a tree to an event, and from its commit to the output.
	uses["eval"] = "base expr io"
	# What ls, why, trace and stats find out, and how they show it.
	uses["inspect"] = "base io"
	# A file for each word after "tectl", or for two that are alike.
	uses["commands"] = "base eval expr inspect io"
}

/^#include ".*\// {
	depth = split(FILENAME, path, "/")
	folder = path[depth - 1]
	split($2, header, /["\/]/)
	if (!index(" " uses[folder] " ", " " header[2] " ")) {
		printf "%s:%d: %s may not use %s\n", FILENAME, FNR, folder, $2
		failed = 1
	}
}

END { exit failed }
