# make install     copies what `make` built to $(DESTDIR)$(PREFIX)
# make uninstall   removes it again
# make deb         packs the same files into build/dragnet_VERSION_ARCH.deb

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
export DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR
DEB_DIR ?= build

# Under sudo, Cargo is either missing or would leave root's files in the user's checkout.
CAN_BUILD := $(if $(SUDO_USER),,$(shell command -v $(firstword $(CARGO))))

.PHONY: install uninstall deb

install: $(if $(CAN_BUILD),all)
	@packaging/install "$(LIB)"

uninstall:
	@packaging/install --remove

deb: $(if $(CAN_BUILD),all)
	@tools/setup deb
	@packaging/deb "$(LIB)" "$(DEB_DIR)"
