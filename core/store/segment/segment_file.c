#include "core/store/segment/segment_file.h"

#include <inttypes.h>

#include "core/base/checksum.h"
#include "core/base/memory.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "segment files are mapped as they are");

enum { VERSION = 2 };

typedef struct {
    char magic[8];
    uint64_t version;
    struct {
        uint64_t size, checksum;
    } sections[SDX_SECTIONS];
} file_header;

_Static_assert(sizeof(file_header) % SDX_CACHE_LINE == 0, "the first section starts at a cache line");

static const file_header BLANK = {.magic = {'S', 'D', 'X', 'S', 'E', 'G', 'M', 'T'}, .version = VERSION};
static const char ZEROS[SDX_CACHE_LINE];
static const char *const SECTION_NAMES[SDX_SECTIONS] = {"index", "positions", "texts"};

static sdx_span padding_after(uint64_t size) {
    return (sdx_span){ZEROS, -size % SDX_CACHE_LINE};
}

bool sdx_segment_file_write(const sdx_io *io, const char *path, const sdx_segment *segment, uint64_t *checksum,
                            sdx_error *error) {
    file_header header = BLANK;
    sdx_span chunks[1 + 2 * SDX_SECTIONS] = {{(const char *)&header, sizeof header}};
    for (size_t i = 0; i < SDX_SECTIONS; i++) {
        sdx_span section = segment->sections[i];
        header.sections[i].size = section.size;
        header.sections[i].checksum = sdx_checksum(section);
        chunks[1 + 2 * i] = section;
        chunks[2 + 2 * i] = padding_after(section.size);
    }
    *checksum = sdx_checksum(chunks[0]);
    return sdx_file_write(io, path, chunks, SDX_COUNT(chunks), error);
}

bool sdx_is_segment_file(sdx_span bytes) {
    return bytes.size >= sizeof(file_header) && memcmp(bytes.data, BLANK.magic, sizeof BLANK.magic) == 0;
}

static bool read_header(sdx_span bytes, const uint64_t *checksum, file_header *header, sdx_error *error) {
    if (!sdx_is_segment_file(bytes))
        return sdx_fail(error, SDX_DAMAGED, "it is not a segment file");
    if (checksum && sdx_checksum((sdx_span){bytes.data, sizeof *header}) != *checksum)
        return sdx_fail(error, SDX_DAMAGED, "its header is not the one that the catalog recorded");
    memcpy(header, bytes.data, sizeof *header);
    return (header->version && header->version <= VERSION) ||
           sdx_fail(error, SDX_DAMAGED, "it has format version %" PRIu64 ", and this shapedex reads up to version %d",
                    header->version, VERSION);
}

static bool find_sections(sdx_span bytes, const file_header *header, sdx_span sections[SDX_SECTIONS],
                          sdx_error *error) {
    size_t at = sizeof *header;
    for (size_t i = 0; i < SDX_SECTIONS; i++) {
        uint64_t size = header->sections[i].size;
        sdx_span padding = padding_after(size);
        if (size > bytes.size - at || padding.size > bytes.size - at - size)
            return sdx_fail(error, SDX_DAMAGED, "it is cut off in the section of %s", SECTION_NAMES[i]);
        sections[i] = (sdx_span){bytes.data + at, size};
        if (sdx_checksum(sections[i]) != header->sections[i].checksum ||
            memcmp(bytes.data + at + size, padding.data, padding.size) != 0)
            return sdx_fail(error, SDX_DAMAGED, "the section of %s fails its checksum", SECTION_NAMES[i]);
        at += size + padding.size;
    }
    return at == bytes.size || sdx_fail(error, SDX_DAMAGED, "it has bytes after its last section");
}

bool sdx_segment_file_read(sdx_span bytes, const uint64_t *checksum, sdx_segment_contents *contents, sdx_error *error) {
    file_header header;
    if (!read_header(bytes, checksum, &header, error))
        return false;
    contents->format_1 = header.version == 1;
    return find_sections(bytes, &header, contents->sections, error);
}

sdx_segment *sdx_segment_file_open(const char *path, sdx_file_id file, const sdx_settings *settings, sdx_error *error) {
    sdx_span mapping = {0};
    sdx_segment_contents contents;
    sdx_segment *segment = NULL;
    if (sdx_file_map(path, &mapping, error) && sdx_segment_file_read(mapping, &file.checksum, &contents, error))
        segment = sdx_segment_open(settings, &contents, mapping, error);
    else
        sdx_file_unmap(mapping);
    if (segment)
        segment->file = file;
    else
        sdx_error_prefix(error, "%s", path);
    return segment;
}
