/* The targets that need a server. Each input finds the same collections, so a finding repeats by itself. */
#include <endian.h>
#include <stdio.h>

#include "core/base/checksum.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/query/locate.h"
#include "core/store/backup/archive.h"
#include "core/text/number.h"
#include "tests/fuzz/targets.h"

enum { CREATED = 201, SERVER_FAULT = 500, LONGEST_LINE = 512, LONGEST_CURSOR = 128, PAGE = 4, QUERY_SECONDS = 60 };

static embedded host;

static void start_once(void) {
    if (host.server)
        return;
    const char *directory = getenv("FUZZ_DATA");
    require(directory);
    host = embedded_start(directory);
    embedded_reset(&host);
}

static int send_and_check(const char *request, sdx_span body) {
    int status = embedded_send(&host, request, body);
    require(status && status != SERVER_FAULT);
    return status;
}

static void read_collection_n(void) {
    static const char *const READS[] = {
        "GET " COLLECTIONS "n/count?pattern=1,2",
        "GET " COLLECTIONS "n/extract?pattern=2,1,3",
        "GET " COLLECTIONS "n/extract?pattern=CA",
        "GET " COLLECTIONS "n/extract?pattern=CAT&strands=both&min_count=2&sort=distance&exclude=2&context=3",
        "GET " COLLECTIONS "n/extract?pattern=GATNACAGGCYT&wildcards=true&mismatches=2&strands=both&left_out=true",
        "GET " COLLECTIONS "n/extract?pattern=2,1,NA,3,4&wildcards=true&mismatches=1&sort=mismatches",
        "GET " COLLECTIONS "n/locate?pattern=1",
        "GET " COLLECTIONS "n/nearest?pattern=2,1,3&length=30&context=2",
        "GET " COLLECTIONS "n/nearest?pattern=2,1,3&warp=1&normalize=false",
        "GET " COLLECTIONS "n/mems?query=CATNGATTACA&min_length=1&strands=both",
        "GET " COLLECTIONS "n/scan?query=CATNGATTACAGGCTTAACCGTAGCTAGGATCCATGCGA&strands=both",
        "GET " COLLECTIONS "n/outline/long?width=7",
        "GET " COLLECTIONS "n/texts/long?labels=true&length=999",
        "GET " COLLECTIONS "n/texts",
        "GET " COLLECTIONS "n/snapshot",
    };
    for (size_t i = 0; i < SDX_COUNT(READS); i++)
        send_and_check(READS[i], sdx_span_of(""));
}

/* An input is a byte that picks the method, a path under /v1/collections/, a newline and the body. What would not be
 * HTTP is left to libmicrohttpd's own tests.
 */
void fuzz_request(sdx_span input) {
    static const char *const METHODS[] = {"GET", "POST", "PUT", "DELETE"};
    const char *end = input.size ? memchr(input.data + 1, '\n', SDX_MIN(input.size - 1, LONGEST_LINE)) : NULL;
    if (!end)
        return;
    sdx_span path = {input.data + 1, (size_t)(end - input.data) - 1};
    for (size_t i = 0; i < path.size; i++)
        if ((unsigned char)path.data[i] <= ' ')
            return;
    size_t method = (unsigned char)*input.data % SDX_COUNT(METHODS);
    char request[sizeof "DELETE " COLLECTIONS + LONGEST_LINE];
    (void)snprintf(request, sizeof request, "%s " COLLECTIONS "%.*s", METHODS[method], SDX_SPAN_ARGS(path));
    start_once();
    sdx_error error;
    if (send_and_check(request, (sdx_span){end + 1, input.size - path.size - 2}) / 100 != 2 || !method)
        return;
    sdx_snapshot *made = sdx_store_acquire(host.store, "n", &error);
    if (made)
        read_collection_n();
    sdx_snapshot_release(made);
    embedded_reset(&host);
}

static void resume(sdx_query_options options, sdx_span progress) {
    const sdx_symbol rise[] = {sdx_number_to_symbol(1), sdx_number_to_symbol(2)};
    sdx_error error;
    sdx_hit hits[PAGE];
    options.budget = (sdx_query_budget){.threads = 1, .deadline = sdx_now() + QUERY_SECONDS};
    sdx_page page = {.options = options, .limit = PAGE, .hits = hits};
    memcpy(&page.progress, progress.data, SDX_MIN(progress.size, sizeof page.progress));
    sdx_snapshot *snapshot = sdx_store_acquire(host.store, "c", &error);
    require(snapshot);
    bool located = sdx_locate(snapshot, (sdx_pattern){rise, SDX_COUNT(rise)}, &page, &error);
    require(located || error.code == SDX_BAD_REQUEST);
    for (size_t i = 0; located && i < page.size; i++)
        require(sdx_snapshot_has(snapshot, hits[i].ref));
    sdx_snapshot_release(snapshot);
}

/* An input is tried as a cursor, and as the progress in one: anyone can compute a cursor's hash. */
void fuzz_cursor(sdx_span input) {
    static const sdx_query_options OPTIONS[] = {{0},
                                                {.match = SDX_SAME_ORDER},
                                                {.sort = SDX_BY_POSITION},
                                                {.sort = SDX_BY_DISTANCE},
                                                {.exclude = 2},
                                                {.match = SDX_SAME_INTERVALS},
                                                {.mismatches = 1, .sort = SDX_BY_MISMATCHES}};
    char request[LONGEST_LINE] = "GET " COLLECTIONS "c/locate?pattern=1,2&cursor=";
    size_t at = strlen(request);
    for (size_t i = 0; i < SDX_MIN(input.size, LONGEST_CURSOR); i++)
        at += (size_t)snprintf(request + at, sizeof request - at, "%%%02X", (unsigned char)input.data[i]);
    start_once();
    require(send_and_check(request, sdx_span_of("")) / 100 == 4);

    for (size_t i = 0; i < SDX_COUNT(OPTIONS); i++)
        resume(OPTIONS[i], input);
}

/* Makes the last eight bytes the checksum of the fields before them. */
static void mend_checksum(sdx_buffer *file) {
    uint64_t checksum = 0, version;
    size_t start = strlen(SDX_ARCHIVE_MAGIC);
    if (file->size < start + sizeof checksum)
        return;
    sdx_span rest = {file->data + start, file->size - start - sizeof checksum}, field;
    if (sdx_varint_take(&rest, &version))
        while (sdx_field_take(&rest, &field))
            checksum = sdx_checksum_after(checksum, field);
    checksum = htole64(checksum);
    memcpy(file->data + file->size - sizeof checksum, &checksum, sizeof checksum);
}

void fuzz_snapshot(sdx_span input) {
    sdx_buffer file = {0};
    sdx_buffer_append(&file, input.data, input.size);
    require(!file.failed);
    mend_checksum(&file);
    start_once();
    if (send_and_check("PUT " COLLECTIONS "n/snapshot", sdx_buffer_span(&file)) == CREATED) {
        read_collection_n();
        embedded_expect(&host, "DELETE " COLLECTIONS "n", "");
    }
    sdx_buffer_free(&file);
}
