#include "core/formats/common/file_names.h"

#include <ctype.h>
#include <fnmatch.h>

#include "core/base/memory.h"

static const char *const SIDE_FILES[] = {
    "readme",
    "readme[._-]*",
    "licen[cs]e",
    "licen[cs]e[._-]*",
    "copying",
    "copyright",
    "changelog",
    "changelog.*",
    "md5sum*",
    "md5checksums*",
    "sha*sums",
    "*.md5",
    "*.sha256",
    "*.md",
    "*.fai",
    "*.gzi",
    "*~",
    "*.py",
    "*.ipynb",
    "*.sh",
    "*.yaml",
    "*.yml",
    "*.toml",
    "*.ini",
    "*.bib",
    "*.cff",
    "*.names",
    "*metadata.json",
    "datapackage.json",
    "dataset_catalog.json",
    "*_report.jsonl",
};

bool sdx_is_side_file(const char *name) {
    for (size_t i = 0; i < SDX_COUNT(SIDE_FILES); i++)
        if (fnmatch(SIDE_FILES[i], name, FNM_CASEFOLD) == 0)
            return true;
    return false;
}

sdx_span sdx_without_extensions(sdx_span name) {
    for (;;) {
        size_t start = name.size;
        while (start && isalnum((unsigned char)name.data[start - 1]))
            start--;
        if (start < 2 || start == name.size || name.data[start - 1] != '.' || name.data[start - 2] == '/' ||
            !isalpha((unsigned char)name.data[start]))
            return name;
        name.size = start - 1;
    }
}
