#include "core/formats/compression/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>

#include "core/base/library.h"
#include "core/base/memory.h"
#include "core/formats/common/head.h"

#define FUNCTIONS(X)                              \
    X(archive_read_new)                           \
    X(archive_read_free)                          \
    X(archive_read_support_format_tar)            \
    X(archive_read_support_format_zip_streamable) \
    X(archive_read_open)                          \
    X(archive_read_next_header)                   \
    X(archive_read_header_position)               \
    X(archive_read_data)                          \
    X(archive_filter_bytes)                       \
    X(archive_error_string)                       \
    X(archive_format_name)                        \
    X(archive_entry_pathname)                     \
    X(archive_entry_filetype)                     \
    X(archive_entry_hardlink)                     \
    X(archive_entry_is_encrypted)

/* libarchive holds a header whole, with the map of a sparse file. */
enum { LONGEST_HEADER = 4 << 20, STEP = 64 << 10, LONGEST_PATH = 4096 };

struct sdx_unpacker {
    struct {
        FUNCTIONS(SDX_FUNCTION_POINTER)
    } call;
    struct archive *archive;
    locale_t utf8; /* libarchive gives names in the thread's locale */
    sdx_decompression_limits *limits;
    sdx_stream *source, member;
    bool zip;
    uint64_t header_room; /* what the source may still give */
    sdx_error failure;    /* it sticks */
};

bool sdx_starts_zip(sdx_span head) {
    return sdx_head_starts_with(head, SDX_BYTES("PK\3\4"));
}

bool sdx_starts_tar(sdx_span head) {
    enum { MAGIC = 257 };
    return sdx_head_has(head, MAGIC, SDX_BYTES("ustar\0")) || sdx_head_has(head, MAGIC, SDX_BYTES("ustar  \0"));
}

static la_ssize_t read_source(struct archive *archive, void *context, const void **bytes) {
    (void)archive;
    sdx_unpacker *unpacker = context;
    if (unpacker->failure.code != SDX_OK || !sdx_stream_fill(unpacker->source, 1, &unpacker->failure))
        return -1;
    size_t size = SDX_MIN(sdx_stream_window(unpacker->source).size, STEP);
    if (size > unpacker->header_room) {
        sdx_error_set(&unpacker->failure, SDX_BAD_FILE, "a header in the archive is too long: unpack the archive");
        return -1;
    }
    unpacker->header_room -= size;
    *bytes = unpacker->source->at;
    unpacker->source->at += size;
    return (la_ssize_t)size;
}

static bool fail(sdx_unpacker *unpacker, sdx_error *error) {
    if (unpacker->failure.code == SDX_OK) {
        const char *cause = unpacker->call.archive_error_string(unpacker->archive);
        cause = cause ? cause : "it ends too early";
        sdx_error_set(&unpacker->failure, SDX_BAD_FILE,
                      "the %s archive is cut short or corrupt (%.*s): get the file again; " SDX_CURL_ADVICE,
                      unpacker->zip ? "zip" : "tar", (int)strcspn(cause, "\n"), cause);
    }
    *error = unpacker->failure;
    return false;
}

static bool read_member(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    sdx_unpacker *unpacker = context;
    la_ssize_t got = unpacker->failure.code ? -1 : unpacker->call.archive_read_data(unpacker->archive, into, room);
    if (got < 0 || !sdx_unpacking_count(unpacker->limits, (uint64_t)got, &unpacker->failure))
        return fail(unpacker, error);
    *size = (size_t)got;
    return true;
}

static bool start(sdx_unpacker *unpacker, sdx_error *error) {
    static const char *const NAMES[] = {FUNCTIONS(SDX_FUNCTION_NAME) NULL};
    if (!sdx_library_load("this kind of file", "libarchive.so.13", "libarchive13", NAMES, &unpacker->call, error))
        return false;
    unpacker->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    unpacker->archive = unpacker->call.archive_read_new();
    if (!unpacker->archive || (unpacker->zip ? unpacker->call.archive_read_support_format_zip_streamable
                                             : unpacker->call.archive_read_support_format_tar)(unpacker->archive))
        return sdx_fail_memory(error);
    return unpacker->call.archive_read_open(unpacker->archive, unpacker, NULL, read_source, NULL) == ARCHIVE_OK ||
           fail(unpacker, error);
}

sdx_unpacker *sdx_unpacker_open(sdx_stream *archive, sdx_decompression_limits *limits, sdx_error *error) {
    sdx_unpacker *unpacker = sdx_allocate_zeroed(1, sizeof *unpacker, error);
    if (!unpacker)
        return NULL;
    unpacker->source = archive;
    unpacker->limits = limits;
    unpacker->zip = sdx_starts_zip(sdx_stream_window(archive));
    unpacker->header_room = LONGEST_HEADER;
    unpacker->member = sdx_stream_of_memory((sdx_span){0});
    if (start(unpacker, error))
        return unpacker;
    sdx_unpacker_close(unpacker);
    return NULL;
}

void sdx_unpacker_close(sdx_unpacker *unpacker) {
    if (!unpacker)
        return;
    if (unpacker->archive)
        (void)unpacker->call.archive_read_free(unpacker->archive);
    if (unpacker->utf8)
        freelocale(unpacker->utf8);
    sdx_stream_free(&unpacker->member);
    free(unpacker);
}

bool sdx_unpacker_drain(sdx_unpacker *unpacker, sdx_error *error) {
    for (sdx_stream *stream = &unpacker->member; !stream->ended;) {
        stream->at = stream->end;
        if (!sdx_stream_fill(stream, 1, error))
            return false;
    }
    return true;
}

static const char *relative(const char *path) {
    for (size_t dots; (dots = strspn(path, ".")) <= 2 && path[dots] == '/';)
        path += dots + 1;
    return path;
}

/* libarchive sets no limit on the memory of zip's other methods. It tells the method only in the format's name. */
static bool check_method(sdx_unpacker *unpacker, struct archive_entry *entry, const char *path, sdx_error *error) {
    const char *method = unpacker->call.archive_format_name(unpacker->archive);
    if (unpacker->call.archive_entry_is_encrypted(entry))
        return sdx_fail(error, SDX_BAD_FILE, "%.200s is encrypted: unpack the archive with its password", path);
    return !unpacker->zip || strstr(method, "(uncompressed)") || strstr(method, "(deflation)") ||
           strstr(method, "(bzip") ||
           sdx_fail(error, SDX_BAD_FILE, "%.200s is packed as %s: unpack the archive, or pack it with deflate", path,
                    method);
}

/* libarchive takes a tar archive that is cut between two members for a whole one. */
static bool has_end_mark(const sdx_unpacker *unpacker) {
    return unpacker->zip || unpacker->call.archive_filter_bytes(unpacker->archive, 0) >
                                unpacker->call.archive_read_header_position(unpacker->archive);
}

bool sdx_unpacker_next(sdx_unpacker *unpacker, sdx_archive_member *member, sdx_error *error) {
    for (*member = (sdx_archive_member){0}; sdx_unpacker_drain(unpacker, error);) {
        struct archive_entry *entry = NULL;
        unpacker->header_room = LONGEST_HEADER;
        locale_t before = uselocale(unpacker->utf8);
        int result = unpacker->call.archive_read_next_header(unpacker->archive, &entry);
        bool found = result == ARCHIVE_OK || result == ARCHIVE_WARN; /* such as of a name in another encoding */
        const char *path = found ? unpacker->call.archive_entry_pathname(entry) : NULL;
        (void)uselocale(before);
        unpacker->header_room = UINT64_MAX;
        if (!found)
            return (result == ARCHIVE_EOF && !unpacker->failure.code && has_end_mark(unpacker)) ||
                   fail(unpacker, error);
        path = path && strlen(path) <= LONGEST_PATH ? relative(path) : "unnamed";
        if (!check_method(unpacker, entry, path, error))
            return false;
        sdx_buffer kept = unpacker->member.buffer;
        unpacker->member = sdx_stream_of_source(read_member, unpacker);
        unpacker->member.buffer = kept;
        if (unpacker->call.archive_entry_filetype(entry) == AE_IFREG && !unpacker->call.archive_entry_hardlink(entry)) {
            *member = (sdx_archive_member){path, &unpacker->member};
            return true;
        }
    }
    return false;
}
