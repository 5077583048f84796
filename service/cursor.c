#include "service/cursor.h"

#include <endian.h>

#include "core/base/checksum.h"

enum { WORD_BYTES = 8, DIGIT_BITS = 6 };
enum {
    MAX_SHARD_BYTES = 1 + 2 * WORD_BYTES + 3 * SDX_VARINT_MAX_BYTES,
    MAX_BYTES = 2 * SDX_VARINT_MAX_BYTES + SDX_MAX_SHARDS * MAX_SHARD_BYTES + WORD_BYTES
};
_Static_assert(MAX_BYTES * 8 <= SDX_MAX_CURSOR * DIGIT_BITS, "a request takes the longest cursor");

static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

static void encode(sdx_span bytes, sdx_buffer *out) {
    unsigned bits = 0, held = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        bits = (bits & 0xFF) << 8 | (unsigned char)bytes.data[i];
        for (held += 8; held >= DIGIT_BITS; held -= DIGIT_BITS)
            sdx_buffer_append(out, &DIGITS[bits >> (held - DIGIT_BITS) & 63], 1);
    }
    sdx_buffer_append(out, &DIGITS[bits << (DIGIT_BITS - held) & 63], held > 0);
}

/* False for any text that `encode` does not give. */
static bool decode(const char *text, char bytes[MAX_BYTES], size_t *size) {
    unsigned bits = 0, held = 0;
    for (*size = 0; *text; text++) {
        const char *digit = strchr(DIGITS, *text);
        if (!digit || *size == MAX_BYTES)
            return false;
        bits = bits << DIGIT_BITS | (unsigned)(digit - DIGITS);
        held += DIGIT_BITS;
        if (held >= 8) {
            held -= 8;
            bytes[(*size)++] = (char)(bits >> held);
            bits &= (1U << held) - 1;
        }
    }
    return held < DIGIT_BITS && !bits;
}

static void put_word(uint64_t word, sdx_buffer *out) {
    sdx_buffer_append(out, &(uint64_t){htole64(word)}, WORD_BYTES);
}

static uint64_t take_word(sdx_wire *wire) {
    uint64_t word = 0;
    wire->failed |= wire->rest.size < WORD_BYTES;
    if (!wire->failed) {
        memcpy(&word, wire->rest.data, WORD_BYTES);
        wire->rest = (sdx_span){wire->rest.data + WORD_BYTES, wire->rest.size - WORD_BYTES};
    }
    return le64toh(word);
}

static void put_shard(const sdx_cursor *cursor, unsigned shard, sdx_buffer *out) {
    bool open = cursor->open & sdx_shard_bit(shard);
    sdx_varint_append(out, shard * 2 + open);
    put_word(cursor->pins[shard].node, out);
    put_word(cursor->pins[shard].number, out);
    if (!open)
        return;
    sdx_varint_append(out, cursor->shards[shard].left);
    sdx_progress_encode(cursor->shards[shard].progress, out);
}

static void take_shard(sdx_cursor *cursor, unsigned shard_count, sdx_wire *wire) {
    unsigned head = (unsigned)sdx_wire_number(wire, shard_count * 2 - 1), shard = head / 2;
    cursor->kept |= sdx_shard_bit(shard);
    cursor->pins[shard].node = take_word(wire);
    cursor->pins[shard].number = take_word(wire);
    wire->failed |= !cursor->pins[shard].number;
    if (head % 2 == 0)
        return;
    cursor->open |= sdx_shard_bit(shard);
    cursor->shards[shard].left = sdx_wire_number(wire, UINT64_MAX);
    cursor->shards[shard].progress = sdx_progress_decode(wire);
}

bool sdx_cursor_write(const sdx_cursor *cursor, uint64_t query, sdx_buffer *text, sdx_error *error) {
    sdx_buffer bytes = {0};
    sdx_varint_append(&bytes, cursor->count);
    sdx_varint_append(&bytes, cursor->length);
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++)
        if (cursor->kept & sdx_shard_bit(shard))
            put_shard(cursor, shard, &bytes);
    put_word(sdx_checksum_after(query, sdx_buffer_span(&bytes)), &bytes);
    encode(sdx_buffer_span(&bytes), text);
    bool ok = sdx_buffer_check(&bytes, error) && sdx_buffer_check(text, error);
    sdx_buffer_free(&bytes);
    return ok;
}

bool sdx_cursor_read(sdx_cursor *cursor, const char *text, uint64_t query, unsigned shard_count, sdx_error *error) {
    char bytes[MAX_BYTES];
    size_t size;
    if (!decode(text, bytes, &size) || size < WORD_BYTES)
        return sdx_fail_foreign_cursor(error);
    sdx_wire wire = {.rest = {bytes, size - WORD_BYTES}}, hash = {.rest = {bytes + wire.rest.size, WORD_BYTES}};
    wire.failed = take_word(&hash) != sdx_checksum_after(query, wire.rest);
    *cursor = (sdx_cursor){.count = sdx_wire_number(&wire, UINT64_MAX)};
    cursor->length = sdx_wire_number(&wire, SDX_MAX_LENGTH);
    while (sdx_wire_more(&wire))
        take_shard(cursor, shard_count, &wire);
    return (!wire.failed && cursor->open) || sdx_fail_foreign_cursor(error);
}

uint64_t sdx_cursor_query(const sdx_operation *operation, const sdx_call *call) {
    uint64_t hash = sdx_request_fingerprint(&call->request) + call->request.patterns.alphabet;
    return sdx_checksum_after(sdx_checksum_after(hash, sdx_span_of(operation->name)), sdx_span_of(call->collection));
}

bool sdx_cursor_put_next(sdx_cursor *cursor, uint64_t query, sdx_call *call, sdx_json_writer *json, sdx_error *error) {
    if (!cursor->open) {
        sdx_json_put_null(json, "next");
        return true;
    }
    sdx_buffer next = {0};
    bool ok =
        sdx_call_hold_pins(call, cursor->kept, cursor->pins, error) && sdx_cursor_write(cursor, query, &next, error);
    if (ok)
        sdx_json_put_string(json, "next", sdx_buffer_span(&next));
    sdx_buffer_free(&next);
    return ok;
}
