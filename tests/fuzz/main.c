/* libFuzzer's entry. FUZZ_TARGET names a target of the table, or a file format. */
#include <stdlib.h>

#include "core/base/memory.h"
#include "proto/formats.h"
#include "tests/fuzz/targets.h"

static const struct {
    const char *name;
    fuzz_target *run;
} TARGETS[] = {
    {"packed", fuzz_any_file}, {"patterns", fuzz_patterns}, {"segment", fuzz_segment},   {"request", fuzz_request},
    {"cursor", fuzz_cursor},   {"snapshot", fuzz_snapshot}, {"workbook", fuzz_workbook},
};

void fuzz_by_name(const char *name, sdx_span input) {
    for (size_t i = 0; i < SDX_COUNT(TARGETS); i++)
        if (strcmp(name, TARGETS[i].name) == 0) {
            TARGETS[i].run(input);
            return;
        }
    const sdx_format *const *format = sdx_formats;
    while (*format && strcmp(name, (*format)->name) != 0)
        format++;
    require(*format);
    fuzz_format(name, input);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *name = getenv("FUZZ_TARGET");
    require(name);
    fuzz_by_name(name, (sdx_span){(const char *)data, size});
    return 0;
}
