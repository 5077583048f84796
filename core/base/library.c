#include "core/base/library.h"

#include <dlfcn.h>
#include <string.h>

bool sdx_library_load(const char *user, const char *file, const char *package, const char *const *names, void *pointers,
                      sdx_error *error) {
    void *library = dlopen(file, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    bool ok = library != NULL;
    for (size_t i = 0; ok && names[i]; i++) {
        void *function = dlsym(library, names[i]);
        memcpy((char *)pointers + i * sizeof function, &function, sizeof function);
        ok = function != NULL;
    }
    if (!ok)
        sdx_error_set(error, SDX_UNSUPPORTED, "%s needs a library (%s): install the package %s", user, dlerror(),
                      package);
    if (library)
        (void)dlclose(library);
    return ok;
}
