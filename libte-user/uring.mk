# SPDX-License-Identifier: MIT
#
# libte-uring is a library of its own, so that only its users link liburing. A
# plain `make` builds it if the compiler finds liburing. A program in this tree
# names $(LIBTE_URING) -lte -luring among its LIBS.

LIBTE_URING := $(BUILD)/lib/libte-uring.so
LIBTE_URING_A := $(BUILD)/lib/libte-uring.a
LIBTE_URING_SONAME := libte-uring.so.1
LIBTE_URING_PC := $(BUILD)/lib/pkgconfig/libte-uring.pc

$(LIBTE_URING).$(VERSION): $(call objects,libte-user/uring.c) libte-user/libte-uring.map $(LIBTE)
	$(call step,LD)
	$(Q)$(compiler-plain) -shared $(LDFLAGS) -o $@ $< -L$(@D) $(RPATH) -lte -luring \
		-Wl,-soname,$(LIBTE_URING_SONAME),--version-script,libte-user/libte-uring.map,-z,defs

$(LIBTE_URING): $(LIBTE_URING).$(VERSION)
	$(Q)ln -sf $(<F) $(@D)/$(LIBTE_URING_SONAME) && ln -sf $(LIBTE_URING_SONAME) $@

$(LIBTE_URING_A): $(call objects,libte-user/uring.c)
	$(call step,AR)
	$(Q)rm -f $@ && $(AR) rcs $@ $^

# pkg-config knows the version, and the compiler whether it is for its target.
ifneq ($(shell $(PKG_CONFIG) --exists 'liburing >= 2.3' 2>/dev/null && \
	$(CC) -print-file-name=liburing.so | grep /),)
ALL += $(LIBTE_URING) $(LIBTE_URING_A) $(LIBTE_URING_PC)

$(call install-data,$(LIBTE_URING).$(VERSION) $(LIBTE_URING_A),$(LIBDIR))
$(call install-link,libte-uring.so.$(VERSION),$(LIBDIR)/$(LIBTE_URING_SONAME))
$(call install-link,$(LIBTE_URING_SONAME),$(LIBDIR)/libte-uring.so)
$(call install-data,$(LIBTE_URING_PC),$(LIBDIR)/pkgconfig)
endif
