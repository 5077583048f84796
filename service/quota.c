#include "service/quota.h"

#include <inttypes.h>

bool sdx_reservation_grow(void *reservation, uint64_t bytes, sdx_error *error) {
    sdx_reservation *own = reservation;
    sdx_quota *quota = own->quota;
    if (bytes <= own->bytes)
        return true;
    if (bytes > quota->total)
        return sdx_fail(error, SDX_TOO_LARGE,
                        "the request needs more than the %" PRIu64 " bytes of %s; ask for less at once", quota->total,
                        quota->option);
    uint64_t more = bytes - own->bytes, taken = atomic_load(&quota->taken);
    do {
        if (more > quota->total - taken)
            return sdx_fail(error, SDX_BUSY, "other requests have taken the %" PRIu64 " bytes of %s; try again soon",
                            quota->total, quota->option);
    } while (!atomic_compare_exchange_weak(&quota->taken, &taken, taken + more));
    own->bytes = bytes;
    return true;
}

void sdx_reservation_shrink(sdx_reservation *reservation, uint64_t bytes) {
    if (bytes >= reservation->bytes)
        return;
    atomic_fetch_sub(&reservation->quota->taken, reservation->bytes - bytes);
    reservation->bytes = bytes;
}

void sdx_reservation_release(sdx_reservation *reservation) {
    sdx_reservation_shrink(reservation, 0);
}
