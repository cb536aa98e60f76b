# SPDX-License-Identifier: MIT
#
# Installing and uninstalling, from one list. A part's build.mk says:
#
#	$(call install-programs,FILES,DIR)	mode 755
#	$(call install-data,FILES,DIR)		mode 644
#	$(call install-as,FILE,PATH)		mode 644, under another name
#	$(call install-link,TARGET,PATH)	a symbolic link
#	$(call manual,DIR/PAGE.N.scd)		a manual page, which this also builds
#
# FILES may hold a shell pattern for files that only the build can name, if
# whatever makes them is in ALL.

PREFIX ?= /usr/local
# Of the shells, only bash expands the tilde in `make PREFIX=~/.local`.
ifneq ($(filter ~ ~/%,$(firstword $(PREFIX))),)
override PREFIX := $(HOME)$(PREFIX:~%=%)
endif
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
LIBEXECDIR ?= $(PREFIX)/libexec
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/te

define newline


endef

dest = $(call quote,$(DESTDIR)$(strip $1))

# $(call installs,COMMAND,UNDO)
installs = $(eval install-commands += $$1$$(newline))$(eval uninstall-commands += $$2$$(newline))
install-commands :=
uninstall-commands :=

install-files = $(if $2,$(call installs,install -D -m $1 -t $(call dest,$3) $2,\
	$(Q)for f in $2; do rm -f $(call dest,$3)/"$${f##*/}"; done))
install-programs = $(call install-files,755,$1,$2)
install-data = $(call install-files,644,$1,$2)
install-as = $(call installs,install -D -m 644 $1 $(call dest,$2),$(Q)rm -f $(call dest,$2))
install-link = $(call installs,mkdir -p $(call dest,$(dir $2)) && ln -sfn $1 $(call dest,$2),\
	$(Q)rm -f $(call dest,$2))

# Whoever has no root may have no way to get scdoc, and te works without its pages.
HAS_SCDOC := $(shell command -v scdoc)
manual = $(if $(HAS_SCDOC),$(call manual-in,$1,man$(subst .,,$(suffix $(1:.scd=))),$(notdir $(1:.scd=))))
manual-in = $(eval $(manual-rules))$(call install-data,$(BUILD)/man/$2/$3,$(MANDIR)/$2)
define manual-rules
ALL += $(BUILD)/man/$2/$3
$(BUILD)/man/$2/$3: $1
	$$(call step,SCDOC)
	$(Q)scdoc <$$< >$$@
endef

$(call install-data,uapi/linux/te.h,$(INCLUDEDIR)/linux)
$(call install-data,$(wildcard README.md),$(DOCDIR))
$(call install-data,$(wildcard docs/*.md),$(DOCDIR)/docs)

.PHONY: install install-user uninstall uninstall-user

install: all install-user install-module ## Install everything, and load the module (PREFIX, DESTDIR)
	$(if $(DESTDIR),,ldconfig)

install-user: user ## Install all but the module: needs no root and no kernel headers
	$(install-commands)
	$(if $(HAS_SCDOC),,@echo >&2 "scdoc is not installed, so most manual pages were left out.")

uninstall: uninstall-user uninstall-module ## Undo install
	$(if $(DESTDIR),,ldconfig)

uninstall-user: user ## Undo install-user
	$(uninstall-commands)
	$(Q)rmdir $(call dest,$(DOCDIR)/docs) $(call dest,$(DOCDIR)) 2>/dev/null || true
