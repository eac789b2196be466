// Passes a freed scratch, which only the library's own code reads. The sanitizer must see that.

#include "../c/native.h"

int main(void) {
    size_t size;
    dragnet_scratch *scratch = scratch_for(database_of("a", DRAGNET_MODE_BLOCK));
    OK(dragnet_scratch_free(scratch));
    dragnet_scratch_size(scratch, &size);
    return summary("canary");
}
