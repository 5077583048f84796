#include "core/formats/foreign.h"

#include <strings.h>

#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/text/ascii.h"

#define MAGIC(literal) \
    { literal, sizeof(literal) - 1 }

static const char WORKBOOK[] = "a workbook: save its sheet as CSV";
static const char TAR[] = "a tar archive: unpack it, and import its files or their folder";
static const char UTF32[] = "in UTF-32: save it as UTF-8";

static const struct {
    size_t offset;
    sdx_span magic;
    const char *also; /* somewhere in the head, unless it is NULL */
    const char *advice;
} KINDS[] = {
    {0, MAGIC("PK\3\4"), "xl/work", WORKBOOK},
    {0, MAGIC("PK\3\4"), "opendocument.spreadsheet", WORKBOOK},
    {0, MAGIC("PK\3\4"), NULL,
     "a zip archive: unpack it, and import its files or their folder; if it is a workbook, save its sheet as CSV"},
    {0, MAGIC("\xD0\xCF\x11\xE0"), NULL, "a workbook or another Office document: save its table as CSV"},
    {257, MAGIC("ustar\0"), NULL, TAR},
    {257, MAGIC("ustar  \0"), NULL, TAR},
    {0, MAGIC("BZh"), "1AY&SY", "packed by bzip2: unpack it, or pack it with gzip, xz or zstd"},
    {0, MAGIC("7z\xBC\xAF"), NULL, "a 7z archive: unpack it"},
    {0, MAGIC("Rar!\x1A"), NULL, "a RAR archive: unpack it"},
    {0, MAGIC("%PDF-"), NULL, "a PDF document: get its data as CSV or plain text"},
    {0, MAGIC("{\\rtf"), NULL, "an RTF document: save it as plain text"},
    {0, MAGIC("PAR1\x15"), NULL, "a Parquet table: export it as CSV"},
    {0, MAGIC("\x89HDF"), NULL, "HDF5: export its arrays as NumPy .npy or CSV"},
    {0, MAGIC("BAM\1"), NULL, "BAM: convert it with `samtools fasta`"},
    {0, MAGIC("@HD\tVN:"), NULL, "SAM: convert it with `samtools fasta`"},
    {0, MAGIC("@SQ\tSN:"), NULL, "SAM: convert it with `samtools fasta`"},
    {0, MAGIC("ID   "), " BP.", "in EMBL's format: get it as GenBank or FASTA"},
    {0, MAGIC("\xFF\xFE\0\0"), NULL, UTF32},
    {0, MAGIC("\0\0\xFE\xFF"), NULL, UTF32},
};

static bool opens_with_tag(sdx_span head, const char *tag) {
    head = sdx_skip_space(head);
    return head.size >= strlen(tag) && strncasecmp(head.data, tag, strlen(tag)) == 0;
}

const char *sdx_foreign_advice(sdx_span head) {
    for (size_t i = 0; i < SDX_COUNT(KINDS); i++)
        if (sdx_head_has(head, KINDS[i].offset, KINDS[i].magic) &&
            (!KINDS[i].also || sdx_head_contains(head, KINDS[i].also)))
            return KINDS[i].advice;
    if (opens_with_tag(head, "<!doctype html") || opens_with_tag(head, "<html") || opens_with_tag(head, "<table"))
        return "a web page (HTML): download the raw file that it shows, or save its table as CSV";
    return opens_with_tag(head, "<?xml") ? "XML: export its data as CSV or JSON" : NULL;
}
