#include "server/cluster/bookmark.h"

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
    sdx_buffer_append(out, "", 1);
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

static void put_shard(const sdx_bookmark *bookmark, unsigned shard, sdx_buffer *out) {
    bool open = bookmark->open & sdx_shard_bit(shard);
    sdx_varint_append(out, shard * 2 + open);
    put_word(bookmark->pins[shard].node, out);
    put_word(bookmark->pins[shard].number, out);
    if (!open)
        return;
    sdx_varint_append(out, bookmark->shards[shard].left);
    sdx_varint_append(out, bookmark->shards[shard].progress.part);
    sdx_varint_append(out, bookmark->shards[shard].progress.candidate);
}

static void take_shard(sdx_bookmark *bookmark, unsigned shard_count, sdx_wire *wire) {
    unsigned head = (unsigned)sdx_wire_number(wire, shard_count * 2 - 1), shard = head / 2;
    bookmark->kept |= sdx_shard_bit(shard);
    bookmark->pins[shard].node = take_word(wire);
    bookmark->pins[shard].number = take_word(wire);
    wire->failed |= !bookmark->pins[shard].node;
    if (head % 2 == 0)
        return;
    bookmark->open |= sdx_shard_bit(shard);
    bookmark->shards[shard].left = sdx_wire_number(wire, UINT64_MAX);
    bookmark->shards[shard].progress.part = sdx_wire_number(wire, UINT64_MAX);
    bookmark->shards[shard].progress.candidate = sdx_wire_number(wire, UINT64_MAX);
}

bool sdx_bookmark_write(const sdx_bookmark *bookmark, uint64_t seal, sdx_buffer *cursor, sdx_error *error) {
    sdx_buffer bytes = {0};
    sdx_varint_append(&bytes, bookmark->count);
    sdx_varint_append(&bytes, bookmark->length);
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++)
        if (bookmark->kept & sdx_shard_bit(shard))
            put_shard(bookmark, shard, &bytes);
    put_word(sdx_checksum_after(seal, sdx_buffer_span(&bytes)), &bytes);
    encode(sdx_buffer_span(&bytes), cursor);
    bool ok = sdx_buffer_check(&bytes, error) && sdx_buffer_check(cursor, error);
    sdx_buffer_free(&bytes);
    return ok;
}

bool sdx_bookmark_read(sdx_bookmark *bookmark, const char *cursor, uint64_t seal, unsigned shard_count,
                       sdx_error *error) {
    char bytes[MAX_BYTES];
    size_t size;
    if (!decode(cursor, bytes, &size) || size < WORD_BYTES)
        return sdx_fail_foreign_cursor(error);
    sdx_wire wire = {.rest = {bytes, size - WORD_BYTES}}, hash = {.rest = {bytes + wire.rest.size, WORD_BYTES}};
    wire.failed = take_word(&hash) != sdx_checksum_after(seal, wire.rest);
    *bookmark = (sdx_bookmark){.count = sdx_wire_number(&wire, UINT64_MAX)};
    bookmark->length = sdx_wire_number(&wire, SDX_MAX_LENGTH);
    while (sdx_wire_more(&wire))
        take_shard(bookmark, shard_count, &wire);
    return (!wire.failed && bookmark->open) || sdx_fail_foreign_cursor(error);
}
