/* Bytes of memory or disk that all requests share. Any thread may call, and none ever waits. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "core/base/error.h"

/* A body or a message up to this size is outside the quotas, so large ones never crowd it out. It is about a pattern of
 * 1,000 numbers at full precision, and no URL is longer either.
 */
enum { SDX_SMALL_BODY = 32 << 10 };

typedef struct {
    const char *option; /* that sets `total` */
    uint64_t total;
    _Atomic uint64_t taken;
} sdx_quota;

/* One request's part of a quota. */
typedef struct {
    sdx_quota *quota;
    uint64_t bytes;
} sdx_reservation;

/* Makes an sdx_reservation at least this large. Fails with SDX_BUSY, or with SDX_TOO_LARGE if no wait could help. */
bool sdx_reservation_grow(void *reservation, uint64_t bytes, sdx_error *error);

/* Makes it at most this large. */
void sdx_reservation_shrink(sdx_reservation *reservation, uint64_t bytes);
void sdx_reservation_release(sdx_reservation *reservation);

static inline bool sdx_reservation_grow_unless_small(sdx_reservation *reservation, uint64_t bytes, sdx_error *error) {
    return bytes <= SDX_SMALL_BODY || sdx_reservation_grow(reservation, bytes, error);
}
