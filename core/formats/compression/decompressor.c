#include "core/formats/compression/decompressor.h"

#include <inttypes.h>

#include "core/formats/common/head.h"

static bool fail_here(const sdx_unpacker *unpacker, const char *fault, const char *advice, sdx_error *error) {
    return sdx_fail(error, SDX_BAD_FILE, "byte %" PRIu64 ": the %s data %s: %s", sdx_stream_offset(unpacker->packed),
                    unpacker->packing->name, fault, advice);
}

static bool has_room_for(const sdx_unpacker *unpacker, uint64_t size, sdx_error *error) {
    return size <= unpacker->limit - unpacker->given ||
           sdx_fail(error, SDX_TOO_LARGE,
                    "the %s data unpacks to more than the %" PRIu64
                    " bytes that an import may have: split the file, or use `shapedex import`",
                    unpacker->packing->name, unpacker->limit);
}

static bool skip_padding(sdx_stream *packed, sdx_error *error) {
    do {
        if (!sdx_stream_fill(packed, 1, error))
            return false;
        while (packed->at < packed->end && !*packed->at)
            packed->at++;
    } while (packed->at == packed->end && !packed->ended);
    return true;
}

/* At the end of the file it succeeds, and enters none. */
static bool enter_member(sdx_unpacker *unpacker, sdx_error *error) {
    if (!skip_padding(unpacker->packed, error) || !sdx_stream_fill(unpacker->packed, SDX_MEMBER_HEAD, error))
        return false;
    sdx_span head = sdx_stream_window(unpacker->packed);
    if (!head.size)
        return !unpacker->member.needs_sequel ||
               fail_here(unpacker, "is cut short, for it lacks the last block that bgzip writes",
                         "get the whole file, or unpack it if it is whole", error);
    unpacker->member = (sdx_member){0};
    if (!unpacker->packing->starts(head, &unpacker->member))
        return fail_here(unpacker, "is followed by other bytes", "get the file again, or pack all of it", error);
    unpacker->inside_member = true;
    return has_room_for(unpacker, unpacker->member.least_size, error) &&
           (unpacker->packing->begin(&unpacker->decoder) || sdx_fail_memory(error));
}

static bool step(sdx_unpacker *unpacker, sdx_transfer *transfer, sdx_error *error) {
    sdx_stream *packed = unpacker->packed;
    if (!sdx_stream_fill(packed, 1, error))
        return false;
    transfer->in = sdx_stream_window(packed);
    sdx_step result = unpacker->packing->step(unpacker->decoder, transfer);
    packed->at += transfer->taken;
    switch (result) {
    case SDX_STEP_MORE:
        return transfer->in.size || transfer->given ||
               fail_here(unpacker, "is cut short", "get the whole file; " SDX_CURL_ADVICE, error);
    case SDX_STEP_END:
        unpacker->inside_member = false;
        return true;
    case SDX_STEP_CORRUPT:
        return fail_here(unpacker, "is corrupt here or before", "get the file again; " SDX_CURL_ADVICE, error);
    case SDX_STEP_GREEDY:
        return fail_here(unpacker, "needs too much memory to unpack",
                         "unpack it first, or pack it with a window of 128 MiB or less", error);
    default:
        return sdx_fail_memory(error);
    }
}

static bool unpack(sdx_unpacker *unpacker, sdx_transfer *transfer, sdx_error *error) {
    while (!transfer->given) {
        if (!unpacker->inside_member && !enter_member(unpacker, error))
            return false;
        if (!unpacker->inside_member)
            return true;
        if (!step(unpacker, transfer, error))
            return false;
    }
    return has_room_for(unpacker, transfer->given, error);
}

static bool read_unpacked(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    sdx_unpacker *unpacker = context;
    sdx_transfer transfer = {.room = room};
    transfer.out = into;
    if (unpacker->failure.code != SDX_OK || !unpack(unpacker, &transfer, &unpacker->failure)) {
        *error = unpacker->failure;
        return false;
    }
    unpacker->given += transfer.given;
    *size = transfer.given;
    return true;
}

void sdx_unpacker_open(sdx_unpacker *unpacker, const sdx_packing *packing, sdx_stream *packed, uint64_t limit) {
    *unpacker = (sdx_unpacker){sdx_stream_of_source(read_unpacked, unpacker), packed, packing, .limit = limit};
}

void sdx_unpacker_close(sdx_unpacker *unpacker) {
    if (unpacker->decoder)
        unpacker->packing->free(unpacker->decoder);
    sdx_stream_free(&unpacker->stream);
}
