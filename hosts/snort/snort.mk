# make snort-plugin             builds build/snort/libdragnet_snort.so for the installed Snort 3
# make install-snort-plugin     copies it to $(DESTDIR)$(SNORT_PLUGIN_DIR)
# make uninstall-snort-plugin   removes it again

SNORT ?= snort
# Snort loads every library in a folder that it is given, so the plugin has one to itself.
SNORT_PLUGIN_DIR ?= $(LIBDIR)/dragnet/snort
SNORT_PLUGIN := build/snort/libdragnet_snort.so

.PHONY: snort-plugin install-snort-plugin uninstall-snort-plugin

# Dragnet is linked in and hidden, so the plugin is one file and exports only what Snort looks for.
snort-plugin: libraries
	@mkdir -p $(dir $(SNORT_PLUGIN))
	flags=$$(hosts/snort/cflags "$(SNORT)") && \
	$(CXX) -std=c++17 $(STRICT) $(CXXFLAGS) -Iinclude $$flags -fPIC -shared \
	    hosts/snort/*.cpp -o $(SNORT_PLUGIN) \
	    $(LDFLAGS) -Wl,--version-script=hosts/snort/exports.map,--gc-sections -pthread $(LINK_STATIC)

install-snort-plugin: $(if $(CAN_BUILD),snort-plugin)
	@[ -f $(SNORT_PLUGIN) ] || { echo 'run `make snort-plugin` first' >&2; exit 1; }
	install -D -t "$(DESTDIR)$(SNORT_PLUGIN_DIR)" $(SNORT_PLUGIN)

uninstall-snort-plugin:
	rm -f "$(DESTDIR)$(SNORT_PLUGIN_DIR)/$(notdir $(SNORT_PLUGIN))"
	@rmdir "$(DESTDIR)$(SNORT_PLUGIN_DIR)" 2>/dev/null || :
