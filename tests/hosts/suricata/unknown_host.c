/* A program that looks like a Suricata which the plugin does not know: `unknown_host PLUGIN VERSION`.
 * Its table has the size of 7.0's, but other content. It fails if the plugin writes there. */

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const void *mpm_table[65], *spm_table[16];
static const char *version;

const char *GetProgramVersion(void) { return version; }

int main(int argc, char **argv) {
    static const void *untouched[65];
    void (*const *(*describe)(void))(void);
    void *plugin = argc == 3 ? dlopen(argv[1], RTLD_NOW) : NULL;
    void *symbol = plugin ? dlsym(plugin, "SCPluginRegister") : NULL;
    if (!symbol) {
        fprintf(stderr, "unknown_host: no plugin\n");
        return 1;
    }
    version = argv[2];
    memcpy(&describe, &symbol, sizeof symbol);
    if (atoi(version) == 8 || atoi(version) == 9) {
        uint64_t api_version;
        memcpy(&api_version, describe(), sizeof api_version);
        if (api_version != (uint64_t)atoi(version) << 8) return 1;
    }
    /* The last field of the description starts the plugin. */
    describe()[atoi(version) < 8 ? 3 : 6]();
    return memcmp(mpm_table, untouched, sizeof mpm_table) != 0 ||
           memcmp(spm_table, untouched, sizeof spm_table) != 0;
}
