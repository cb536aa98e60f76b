# SPDX-License-Identifier: MIT

.PHONY: install-dkms deb test-deb cross abi-record

DKMS_DIR = $(call dest,/usr/src/te-$(VERSION))

install-dkms: ## Install the module's source for DKMS, under /usr/src
	$(Q)for f in $$(find kmod uapi -name '*.[ch]' -o -name Kbuild); do \
		install -D -m 644 $$f $(DKMS_DIR)/$$f || exit; done
	sed 's/#MODULE_VERSION#/$(VERSION)/' tools/packaging/dkms.conf >$(DKMS_DIR)/dkms.conf

deb: ## Build the Debian packages in build/deb, and lint them
	$(Q)tools/make/packages build deb
	$(Q)MAKEFLAGS= tools/packaging/build-debs $(VERSION) $(BUILD)/deb

test-deb: deb ## Follow docs/installing.md in a new Debian guest (root)
	$(Q)tools/make/packages vm image
	$(Q)tools/packaging/guest-image $(BUILD)/deb
	$(Q)tools/packaging/guest-boot $(BUILD)/deb

cross: ## Cross-compile the module, the library and tectl for arm64
	$(Q)tools/make/packages build vm cross
	$(Q)$(MAKE) $(JOBS) $(BUILD)/kmod/arm64/te.ko
	$(Q)$(MAKE) $(JOBS) BUILD=$(BUILD)/arm64 CROSS_COMPILE=aarch64-linux-gnu- user
	$(Q)for f in $(addprefix $(BUILD)/,kmod/arm64/te.ko arm64/lib/libte.so arm64/bin/tectl); do \
		readelf -h $$f | grep -q AArch64 || { echo >&2 "$$f is not for arm64"; exit 1; }; done

abi-record: $(LIBTE) $(LIBTE_URING) ## Record today's library ABIs and uapi layout as the ones to keep
	tools/packaging/abi record $(LIBTE)
	tools/packaging/abi record $(LIBTE_URING)
