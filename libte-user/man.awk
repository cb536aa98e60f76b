# SPDX-License-Identifier: MIT
#
# Writes a section 3 page into the directory `dir` for each kernel-doc comment in
# the headers given, and libte.3 from the DOC comment, with an index of the rest.
# Macros and function types that stand before a comment join its synopsis.
# Fails on a function or a parameter that has no documentation.

function complain(text) {
	printf "%s:%d: %s\n", FILENAME, FNR, text >"/dev/stderr"
	failed = 1
}

# Puts `before` and `after` around each match, less `skip` leading and `trim`
# trailing characters.
function surround(s, pattern, before, after, skip, trim,    out) {
	while (match(s, pattern)) {
		out = out substr(s, 1, RSTART - 1) before \
		      substr(s, RSTART + skip, RLENGTH - skip - trim) after
		s = substr(s, RSTART + RLENGTH)
	}
	return out s
}

function literal(s) {
	s = surround(s, "\\\\", "\\e", "", 1, 0)
	s = surround(s, "-", "\\-", "", 1, 0)
	return s ~ /^[.']/ ? "\\&" s : s
}

function prose(s) {
	s = surround(literal(s), "``[^`]*``", "\\fB", "\\fR", 2, 2)
	s = surround(s, "@[a-z_]+", "\\fI", "\\fR", 1, 0)
	return surround(s, "[a-z_]+\\(\\)", "\\fB", "\\fR()", 0, 2)
}

function add(text) {
	body[part] = body[part] text "\n"
}

function end_example() {
	if (example)
		add(".EE\n.in")
	example = 0
}

function comment_line(line,    field) {
	if (part == "fields" && match(line, /^@[a-z_]+: /)) {
		field = substr(line, 2, RLENGTH - 3)
		documented[field] = 1
		add(".TP\n.I " field "\n" prose(substr(line, RLENGTH + 1)))
	} else if (line == "") {
		if (part == "fields")
			part = "text"
		gap = 1
	} else if (sub(/^Return: /, "", line)) {
		end_example()
		part = "returns"
		gap = 0
		add(prose(toupper(substr(line, 1, 1)) substr(line, 2)))
	} else if (part == "text" && sub(/^\t/, "", line)) {
		if (!example)
			add(".PP\n.in +4n\n.EX")
		else if (gap)
			add("")
		example = 1
		gap = 0
		add(literal(expand(line)))
	} else {
		end_example()
		sub(/^\t/, "", line)
		add((gap ? ".PP\n" : "") prose(line))
		gap = 0
	}
}

function expand(s) {
	gsub(/\t/, "        ", s)
	return s
}

function section(page, title, text) {
	sub(/^\.PP\n/, "", text)
	if (text != "")
		printf ".SH %s\n%s", title, text >page
}

function begin_page(page) {
	printf ".TH %s 3 \"\" \"te %s\" \"libte Manual\"\n.nh\n.ad l\n", \
	       toupper(name), version >page
	section(page, "NAME", name " \\- " literal(summary) "\n")
	section(page, "LIBRARY", "Transactional events (\\fIlibte\\fR, " \
		"\\fBpkg\\-config \\-\\-cflags \\-\\-libs " package "\\fR)\n")
	section(page, "SYNOPSIS", ".nf\n.B #include <" header ">\n" \
		(code == "" ? "" : ".PP\n" code) ".fi\n")
}

function check_parameters(list,    n, i, words) {
	sub(/^[^(]*\(/, "", list)
	gsub(/\[[0-9]*\]|\).*/, "", list)
	n = split(list, words, ",")
	for (i = 1; i <= n; i++) {
		sub(/.*[ *\t]/, "", words[i])
		if (words[i] != "void" && !(words[i] in documented))
			complain(name "(): @" words[i] " is not documented")
	}
}

function see_also(text,    out, seen, other) {
	seen[name] = 1
	while (match(text, /fBte_[a-z_]+\\fR\(\)/)) {
		other = substr(text, RSTART + 2, RLENGTH - 7)
		if (!(other in seen))
			out = out ".BR " other " (3),\n"
		seen[other] = 1
		text = substr(text, RSTART + RLENGTH)
	}
	return out ".BR libte (3),\n.BR te (7)\n"
}

function write_page(    page) {
	page = dir "/" name ".3"
	if (is_function)
		check_parameters(declaration)
	begin_page(page)
	section(page, "DESCRIPTION", prose(toupper(substr(summary, 1, 1)) \
		substr(summary, 2)) ".\n" body["fields"] body["text"])
	section(page, "RETURN VALUE", body["returns"])
	section(page, "SEE ALSO", see_also(body["fields"] body["text"] body["returns"]))
	close(page)
	contents = contents ".TP\n.BR " name " (3)\n" prose(summary) "\n"
	code = ""
}

# te.h includes every header but that of a library of its own.
FNR == 1 {
	apart = FILENAME ~ /uring/
	header = apart ? "te-uring.h" : "te.h"
	package = apart ? "libte\\-uring" : "libte"
	code = ""
}

$0 == "/**" {
	state = "title"
	next
}

state == "title" {
	sub(/^ \* (DOC: |struct |enum )?/, "")
	name = summary = $0
	is_function = name ~ /^[a-z_]+\(\)/
	sub(/(\(\))? - .*/, "", name)
	summary = substr(summary, index(summary, " - ") + 3)
	split("", body)
	split("", documented)
	part = "fields"
	declaration = ""
	gap = 0
	state = "comment"
	next
}

state == "comment" && $0 == " */" {
	end_example()
	state = "declaration"
	if (name == "libte") {
		overview_summary = summary
		overview = body["text"]
		state = ""
	}
	next
}

state == "comment" {
	sub(/^ \* ?/, "")
	comment_line($0)
	next
}

state == "declaration" {
	if (declaration == "" && code != "")
		code = code ".PP\n"
	declaration = declaration " " $0
	code = code literal(expand($0)) "\n"
	if (is_function ? /;$/ : /^}.*;$/) {
		write_page()
		state = ""
	}
	next
}

/^#define TE_[A-Z_]+[ (]/ || /^typedef .*\(/ {
	code = code literal($0) "\n"
	next
}

/^[a-z].*[ *]te_[a-z_]+\(/ {
	complain("a function has no kernel-doc comment")
}

END {
	name = package = "libte"
	header = "te.h"
	summary = overview_summary
	code = ""
	begin_page(dir "/libte.3")
	section(dir "/libte.3", "DESCRIPTION", overview)
	section(dir "/libte.3", "FUNCTIONS AND TYPES", contents)
	section(dir "/libte.3", "SEE ALSO", ".BR tectl (1),\n.BR te (4),\n.BR te (7)\n")
	exit failed
}
