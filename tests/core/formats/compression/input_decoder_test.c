#include "core/formats/compression/input_decoder.h"

#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include "tests/support/reading.h"
#include "tests/support/written.h"

enum { GZIP, XZ, ZSTD, CODECS };
static const char *const NAMES[] = {"gzip", "xz", "zstd"};

static size_t compress_gzip(sdx_span plain, char *into, size_t room) {
    z_stream zlib = {.next_in = (Bytef *)plain.data, .avail_in = (uInt)plain.size, .avail_out = (uInt)room};
    zlib.next_out = (Bytef *)into;
    ck_assert(deflateInit2(&zlib, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY) == Z_OK &&
              deflate(&zlib, Z_FINISH) == Z_STREAM_END && deflateEnd(&zlib) == Z_OK);
    return room - zlib.avail_out;
}

static void append_compressed(int codec, sdx_span plain, sdx_buffer *file) {
    size_t room = 2 * plain.size + 256, size = 0;
    char *into = sdx_buffer_room(file, room);
    if (codec == GZIP)
        size = compress_gzip(plain, into, room);
    else if (codec == ZSTD)
        size = ZSTD_compress(into, room, plain.data, plain.size, 1);
    else if (lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, NULL, (const uint8_t *)plain.data, plain.size,
                                     (uint8_t *)into, &size, room) != LZMA_OK)
        size = 0;
    ck_assert(size > 0 && size <= room);
    file->size += size;
}

/* Leaves what the decoder gives in `plain`, which it empties first. */
static bool decode(sdx_span file, size_t step, uint64_t limit, sdx_buffer *plain, sdx_error *error) {
    trickle source = {file, step};
    sdx_stream stream = stream_of_trickle(&source);
    sdx_input_decoder decoder;
    bool ok = sdx_input_decoder_open(&decoder, &stream, (sdx_decompression_limits){.bytes = limit}, error) &&
              sdx_stream_fill(decoder.stream, 1, error);
    for (plain->size = 0; ok && sdx_stream_window(decoder.stream).size;
         ok = sdx_stream_fill(decoder.stream, 1, error)) {
        sdx_buffer_append(plain, decoder.stream->at, sdx_stream_window(decoder.stream).size);
        decoder.stream->at = decoder.stream->end;
    }
    ok = sdx_input_decoder_check(&decoder, ok, error) && ok;
    sdx_input_decoder_close(&decoder);
    sdx_stream_free(&stream);
    return ok;
}

START_TEST(joins_members_up_to_the_limit) {
    sdx_error error;
    rng random = rng_make(_i);
    sdx_buffer wanted = {0}, file = {0}, plain = {0};
    for (size_t member = 0; member < 5; member++) {
        size_t start = wanted.size;
        sdx_buffer_append_string(&wanted, member == 2 ? "" : ">");
        for (size_t left = member == 2 ? 0 : rng_below(&random, 200000); left; left--)
            sdx_buffer_append(&wanted, &"ACGT"[rng_below(&random, 4)], 1);
        if (_i == ZSTD)
            sdx_buffer_append(&file, "\x53\x2A\x4D\x18\2\0\0\0hi", 10);
        append_compressed(_i, (sdx_span){wanted.data + start, wanted.size - start}, &file);
        sdx_buffer_append(&file, "\0\0\0\0", member);
    }
    for (size_t step = 1; step < 1000000; step *= 97) {
        assert_ok(decode(sdx_buffer_span(&file), step, wanted.size, &plain, &error));
        ck_assert(sdx_span_compare(sdx_buffer_span(&plain), sdx_buffer_span(&wanted)) == 0);
    }
    assert_fails(decode(sdx_buffer_span(&file), 4096, wanted.size - 1, &plain, &error), SDX_TOO_LARGE, NAMES[_i]);
    sdx_buffer_free(&wanted);
    sdx_buffer_free(&file);
    sdx_buffer_free(&plain);
}
END_TEST

START_TEST(refuses_every_cut_and_a_stray_tail) {
    sdx_error error;
    sdx_buffer file = {0}, plain = {0};
    append_compressed(_i, sdx_span_of(">a\nGATTACAGATTACA\n"), &file);
    for (size_t size = 5; size < file.size; size++)
        assert_fails(decode((sdx_span){file.data, size}, 3, 0, &plain, &error), SDX_BAD_FILE, "data is cut short");
    sdx_buffer_append_string(&file, ">b\nAC\n");
    assert_fails(decode(sdx_buffer_span(&file), 3, 0, &plain, &error), SDX_BAD_FILE, "followed by other bytes");
    sdx_buffer_free(&file);
    sdx_buffer_free(&plain);
}
END_TEST

static const struct {
    sdx_span file, plain; /* a `plain` without data is the file itself */
    const char *fault;
} FILES[] = {
    {BYTES("\xFF\xFE\x16\x04\x3D\xD8\x00\xDE"), BYTES("\xEF\xBB\xBFЖ😀"), NULL},
    {BYTES("\xFE\xFF\x04\x16\xD8\x3D\xDE\x00"), BYTES("\xEF\xBB\xBFЖ😀"), NULL},
    {BYTES("\x16\x04,\0x\0\n\0"), BYTES("Ж,x\n"), NULL},
    {BYTES("\x04\x16\0,\0x\0\n"), BYTES("Ж,x\n"), NULL},
    {BYTES("MThd\0\0\0\6\0\1\0 \0`\0x"), {0}, NULL},
    {BYTES("\x93NUMPY\1\0v\0a\0b\0c\0d\0e\0f\0"), {0}, NULL},
    {BYTES("\x93NUMPY\1\0v\0{'descr': '>i2', 'fortran_order': False, 'shape': (48,), }  "
           "\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x"
           "\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x\0x"),
     {0},
     NULL},
    {BYTES("\xFF\xFEx\0y"), {0}, "byte 4: the file is in UTF-16"},
    {BYTES("\xFF\xFEx\0\x3D\xD8y\0"), {0}, "byte 4: the file is in UTF-16"},
    {BYTES("\xFF\xFE\x00\xDEy\0"), {0}, "byte 2: the file is in UTF-16"},

    /* A block of bgzip, with and without the empty one after it. */
    {BYTES("\x1F\x8B\x08\4\0\0\0\0\0\xFF\6\0BC\2\0\x1C\0\x33\4\0\xB7\xEF\xDC\x83\1\0\0\0"
           "\x1F\x8B\x08\4\0\0\0\0\0\xFF\6\0BC\2\0\x1B\0\3\0\0\0\0\0\0\0\0\0"),
     BYTES("1"), NULL},
    {BYTES("\x1F\x8B\x08\4\0\0\0\0\0\xFF\6\0BC\2\0\x1C\0\x33\4\0\xB7\xEF\xDC\x83\1\0\0\0"),
     {0},
     "byte 29: the gzip data is cut"},

    /* A frame of zstd that asks for a window of 2 GiB. */
    {BYTES("\x28\xB5\x2F\xFD\0\xA8\x09\0\0x"), {0}, "too much memory"},
};

START_TEST(tells_encodings_by_their_bytes) {
    sdx_error error;
    sdx_buffer plain = {0};
    bool ok = decode(FILES[_i].file, 1, 0, &plain, &error);
    if (FILES[_i].fault)
        assert_fails(ok, SDX_BAD_FILE, FILES[_i].fault);
    else
        ck_assert(ok &&
                  !sdx_span_compare(sdx_buffer_span(&plain), FILES[_i].plain.data ? FILES[_i].plain : FILES[_i].file));
    sdx_buffer_free(&plain);
}
END_TEST

START_TEST(joins_a_pair_that_two_reads_part) {
    sdx_error error;
    sdx_buffer file = {0}, wanted = {0}, plain = {0};
    sdx_buffer_append_string(&file, "\xFF\xFE");
    sdx_buffer_append_string(&wanted, "\xEF\xBB\xBF");
    for (int i = 0; i < 50000; i++) {
        sdx_buffer_append_string(&file, "\xAC\x20\x3D\xD8\x01\xDE");
        sdx_buffer_append_string(&wanted, "€😁");
    }
    assert_ok(decode(sdx_buffer_span(&file), _i ? file.size : 7, 0, &plain, &error));
    ck_assert(sdx_span_compare(sdx_buffer_span(&plain), sdx_buffer_span(&wanted)) == 0);
    sdx_buffer_free(&file);
    sdx_buffer_free(&wanted);
    sdx_buffer_free(&plain);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("input decoder", &tests);
    tcase_add_loop_test(tests, joins_members_up_to_the_limit, 0, CODECS);
    tcase_add_loop_test(tests, refuses_every_cut_and_a_stray_tail, 0, CODECS);
    tcase_add_loop_test(tests, tells_encodings_by_their_bytes, 0, SDX_COUNT(FILES));
    tcase_add_loop_test(tests, joins_a_pair_that_two_reads_part, 0, 2);
    return suite;
}
