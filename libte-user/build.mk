# SPDX-License-Identifier: MIT

TE_CPPFLAGS += -Ilibte-user
cflags-libte-user := -fPIC -fvisibility=hidden -fno-semantic-interposition -fno-plt
cflags-libte-user/broker := $(cflags-libte-user)

# gcc would clear each new event with "rep", which is slow to start. Only x86 has these.
strategy := unrolled_loop:512:noalign,libcall:-1:noalign
STRATEGIES := -mmemset-strategy=$(strategy) -mmemcpy-strategy=$(strategy)
$(BUILD)/obj/plain/libte-user/%.o: TUNING := \
	$(shell $(CC) $(STRATEGIES) -E -x c /dev/null >/dev/null 2>&1 && echo $(STRATEGIES))

LIBTE_SONAME := libte.so.1
LIBTE_SOURCES := $(filter-out libte-user/uring%,$(wildcard libte-user/*.c libte-user/broker/*.c))
LIBTE_HEADERS := libte-user/te.h $(wildcard libte-user/te-*.h)
LIBTE_PC := $(BUILD)/lib/pkgconfig/libte.pc
LIBTE_MAN := $(BUILD)/man/man3

# nodelete: threads that exit after dlclose() still run the library's destructor.
$(BUILD)/lib/libte.so.$(VERSION): $(call objects,$(LIBTE_SOURCES)) libte-user/libte.map
	$(call step,LD)
	$(Q)$(compiler-plain) -shared -pthread $(LDFLAGS) -o $@ $(filter %.o,$^) \
		-Wl,-soname,$(LIBTE_SONAME),--version-script,libte-user/libte.map \
		-Wl,-Bsymbolic-functions,-z,nodelete,-z,defs

$(LIBTE): $(BUILD)/lib/libte.so.$(VERSION)
	$(Q)ln -sf $(<F) $(@D)/$(LIBTE_SONAME) && ln -sf $(LIBTE_SONAME) $@

# The library looks for te-broker beside itself, and then in TE_BINDIR. An archive ends up in
# programs that may lie anywhere, so the one of this tree has this tree's folder for that, and
# another is made to be installed.
LIBTE_LOCATE := libte-user/broker/locate.c
LIBTE_A_TO_INSTALL := $(BUILD)/obj/plain/libte.a
bindir-flag = -DTE_BINDIR=$(call quote,"$1")
cflags-$(LIBTE_LOCATE) = $(call bindir-flag,$(if $(findstring /in-tree/,$@),$(abspath $(BUILD)/bin),$(BINDIR)))
$(call variant,in-tree,$$(CC))
$(foreach variant,plain asan in-tree,$(call objects,$(LIBTE_LOCATE),$(variant))): $(BUILD)/obj/paths

# $(call libte-archive,FILE,VARIANT,VARIANT-OF-LOCATE)
libte-archive = $(eval $(libte-archive-rules))
define libte-archive-rules
$1: $(call objects,$(filter-out $(LIBTE_LOCATE),$(LIBTE_SOURCES)),$2) \
	$(call objects,$(LIBTE_LOCATE),$3)
	$$(call step,AR)
	$(Q)rm -f $$@ && $$(AR) rcs $$@ $$^
endef

# For tests, which name it among their LIBS.
LIBTE_ASAN := $(BUILD)/obj/asan/libte.a

$(call libte-archive,$(LIBTE_A),plain,in-tree)
$(call libte-archive,$(LIBTE_A_TO_INSTALL),plain,plain)
$(call libte-archive,$(LIBTE_ASAN),asan,asan)

$(BUILD)/obj/paths: FORCE
	$(call remember,$(PREFIX) $(BINDIR) $(CURDIR) $(LIBDIR) $(INCLUDEDIR) $(VERSION))

$(BUILD)/lib/pkgconfig/%.pc: libte-user/%.pc.in $(BUILD)/obj/paths
	$(call step,GEN)
	$(Q)text=$$(tail -n +2 $<) && \
		$(foreach name,PREFIX LIBDIR INCLUDEDIR VERSION,\
		value=$(call quote,$($(name))) && text=$${text//@$(name)@/"$$value"} &&) \
		printf '%s\n' "$$text" >$@

$(LIBTE_MAN)/libte.3: libte-user/man.awk $(LIBTE_HEADERS)
	$(call step,MAN)
	$(Q)rm -f $(@D)/*.3 && awk -v dir=$(@D) -v version=$(VERSION) -f $^

ALL += $(LIBTE) $(LIBTE_A) $(LIBTE_A_TO_INSTALL) $(LIBTE_PC) $(LIBTE_MAN)/libte.3

$(call install-data,$(BUILD)/lib/libte.so.$(VERSION) $(LIBTE_A_TO_INSTALL),$(LIBDIR))
$(call install-link,libte.so.$(VERSION),$(LIBDIR)/$(LIBTE_SONAME))
$(call install-link,$(LIBTE_SONAME),$(LIBDIR)/libte.so)
$(call install-data,$(LIBTE_PC),$(LIBDIR)/pkgconfig)
$(call install-data,$(LIBTE_HEADERS),$(INCLUDEDIR))
$(call install-data,$(LIBTE_MAN)/*.3,$(MANDIR)/man3)

include libte-user/uring.mk
include libte-user/examples/build.mk
include libte-user/python/build.mk
