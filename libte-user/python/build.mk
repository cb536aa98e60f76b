# SPDX-License-Identifier: MIT
#
# $(PYTHON_PACKAGE) is the package as the wheel has it, with libte and the broker inside.
# An installed package uses the system's instead.

# Debian's packages of pytest, mypy and filelock are for its own interpreter.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
PYTHONDIR ?= $(PREFIX)/lib/python3/dist-packages

PYTHON_PACKAGE := $(BUILD)/python/te
PYTHON_MODULES := $(wildcard libte-user/python/te/*.py) libte-user/python/te/py.typed
PYTHON_SHIM := $(call objects,$(wildcard libte-user/python/shim/*.c))
PYTHON_FILES := $(PYTHON_MODULES:libte-user/python/te/%=$(PYTHON_PACKAGE)/%) \
	$(addprefix $(PYTHON_PACKAGE)/,libte-python.so $(LIBTE_SONAME) te-broker)

cflags-libte-user/python/shim := -fPIC -fvisibility=hidden -fno-plt

# The interpreter supplies the symbols that are left undefined.
link-shim = $(compiler-plain) -shared -pthread $(LDFLAGS) -o $@ $(PYTHON_SHIM) -L$(BUILD)/lib -lte

$(PYTHON_PACKAGE)/%: libte-user/python/te/%
	$(Q)install -D -m 644 $< $@

# The old kind of run path comes before LD_LIBRARY_PATH, which may lead to an older libte.
$(PYTHON_PACKAGE)/libte-python.so: $(PYTHON_SHIM) $(LIBTE)
	$(call step,LD)
	$(Q)$(link-shim) -s -Wl,--disable-new-dtags,-rpath,'$$ORIGIN'

$(BUILD)/obj/plain/libte-python.so: $(PYTHON_SHIM) $(LIBTE)
	$(call step,LD)
	$(Q)$(link-shim)

$(PYTHON_PACKAGE)/$(LIBTE_SONAME): $(BUILD)/lib/libte.so.$(VERSION)
$(PYTHON_PACKAGE)/te-broker: $(BUILD)/bin/te-broker
$(PYTHON_PACKAGE)/$(LIBTE_SONAME) $(PYTHON_PACKAGE)/te-broker:
	$(call step,STRIP)
	$(Q)install -s --strip-program=$(CROSS_COMPILE)strip $< $@

# A guest cannot write here, and would compile every module each time that it starts Python.
$(BUILD)/python/compiled: $(PYTHON_FILES)
	$(Q)$(PYTHON) -m compileall -q $(PYTHON_PACKAGE) && touch $@

$(BUILD)/bench/te-bench: | $(BUILD)/bench/python-rows
$(BUILD)/bench/python-rows: tools/bench/peers/python.py $(BUILD)/python/compiled
	$(Q)install -D $< $@

.PHONY: python-package wheel install-python lint-python

python-package: $(PYTHON_FILES)

wheel: ## Build the wheel for Python, in build/wheel
	$(Q)$(MAKE) $(JOBS) python-package
	$(Q)$(PYTHON) -B libte-user/python/backend.py $(PYTHON_PACKAGE) $(BUILD)/wheel

install-python: $(BUILD)/obj/plain/libte-python.so ## Install the Python package for an installed libte (PYTHONDIR)
	install -D -m 644 -t $(call dest,$(PYTHONDIR)/te) $< $(PYTHON_MODULES)

CHECKS += lint-python
lint-python:
	$(Q)$(PYTHON) -m flake8 --max-line-length 100 libte-user selftests tools
	$(Q)$(PYTHON) -m mypy --strict --no-error-summary --cache-dir $(BUILD)/lint/mypy \
		libte-user/python/te libte-user/python/backend.py selftests/python/typed.py
	$(Q)! grep -rL --include='*.py' SPDX-License-Identifier: libte-user selftests tools | \
		sed 's/$$/: no SPDX line/' | grep .
