#include "service/pins.h"

#include <inttypes.h>
#include <math.h>
#include <pthread.h>
#include <sys/queue.h>

#include "core/base/checksum.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/random.h"
#include "core/base/threads.h"

enum { SWEEP_SECONDS = 2 };
/* Under constant writes every first page pins another snapshot, so pins are many. They are chained in buckets by their
 * snapshot's address, and a pin's number modulo BUCKETS is its bucket.
 */
enum { BUCKETS = 4096 };
static const uint64_t NEVER_ZERO = UINT64_C(1) << 63;

typedef struct pin {
    uint64_t number;
    sdx_snapshot *snapshot;
    double expires;
    struct pin *next;
    unsigned shard;
    sdx_reservation memory;
    bool is_latest; /* of its collection and shard */
    LIST_ENTRY(pin) among_latest;
} pin;

struct sdx_pins {
    sdx_quota memory;
    sdx_hit_cache *hits;
    pthread_t sweeper;
    pthread_mutex_t lock; /* over all that follows */
    pthread_cond_t closed;
    bool closing;
    uint64_t next_serial;
    size_t count, capacity;
    LIST_HEAD(, pin) latest;
    pin *buckets[BUCKETS];
};

static pin *take_expired(sdx_pins *pins, size_t bucket, double now) {
    pin *expired = NULL;
    pthread_mutex_lock(&pins->lock);
    for (pin **link = &pins->buckets[bucket], *each; (each = *link);) {
        if (each->expires > now) {
            link = &each->next;
            continue;
        }
        *link = each->next;
        each->next = expired;
        expired = each;
        pins->count--;
        if (each->is_latest)
            LIST_REMOVE(each, among_latest);
    }
    pthread_mutex_unlock(&pins->lock);
    return expired;
}

/* A last reference unmaps files, which is too slow to do under the lock. */
void sdx_pins_expire(sdx_pins *pins, double now) {
    while (sdx_hit_cache_drop_oldest(pins->hits, now - SDX_PIN_SECONDS))
        continue;
    for (size_t bucket = 0; bucket < BUCKETS; bucket++) {
        for (pin *each = take_expired(pins, bucket, now), *next; each; each = next) {
            next = each->next;
            sdx_snapshot_release(each->snapshot);
            sdx_reservation_release(&each->memory);
            free(each);
        }
    }
}

static void *sweep(void *context) {
    sdx_pins *pins = context;
    for (bool closing = false; !closing;) {
        double deadline = sdx_now() + SWEEP_SECONDS;
        pthread_mutex_lock(&pins->lock);
        while (!pins->closing && sdx_wait_until(&pins->closed, &pins->lock, deadline))
            continue;
        closing = pins->closing;
        pthread_mutex_unlock(&pins->lock);
        sdx_pins_expire(pins, closing ? HUGE_VAL : sdx_now());
    }
    return NULL;
}

sdx_pins *sdx_pins_create(size_t capacity, uint64_t memory, sdx_error *error) {
    sdx_pins *pins = sdx_allocate(1, sizeof *pins, error);
    if (!pins)
        return NULL;
    *pins = (sdx_pins){
        .memory = {.option = "cursor_memory", .total = memory},
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .closed = PTHREAD_COND_INITIALIZER,
        .capacity = capacity,
    };
    pins->hits = sdx_hit_cache_create(&pins->memory, error);
    if (pins->hits && sdx_random(&pins->next_serial, error) && sdx_thread_start(&pins->sweeper, sweep, pins, error))
        return pins;
    sdx_hit_cache_free(pins->hits);
    free(pins);
    return NULL;
}

void sdx_pins_free(sdx_pins *pins) {
    if (!pins)
        return;
    pthread_mutex_lock(&pins->lock);
    pins->closing = true;
    pthread_cond_signal(&pins->closed);
    pthread_mutex_unlock(&pins->lock);
    pthread_join(pins->sweeper, NULL);
    sdx_hit_cache_free(pins->hits);
    free(pins);
}

sdx_hit_cache *sdx_pins_hit_cache(const sdx_pins *pins) {
    return pins->hits;
}

/* The functions down to find_or_add require the lock. */

static pin *find_latest(const sdx_pins *pins, unsigned shard, const char *collection) {
    pin *each = LIST_FIRST(&pins->latest);
    while (each && (each->shard != shard || strcmp(sdx_snapshot_name(each->snapshot), collection) != 0))
        each = LIST_NEXT(each, among_latest);
    return each;
}

/* A cursor cannot do without its pin, so cached hits make way. No pin is charged more than half of the memory, or else
 * one slow reader could lock out all others.
 */
static bool charge(sdx_pins *pins, sdx_reservation *memory, uint64_t bytes, sdx_error *error) {
    while (!sdx_reservation_grow(memory, SDX_MIN(bytes, pins->memory.total / 2), error))
        if (!sdx_hit_cache_drop_oldest(pins->hits, HUGE_VAL))
            return sdx_fail(error, SDX_BUSY,
                            "cursors already hold the %" PRIu64 " bytes of cursor_memory; try again soon, or raise "
                            "limit so that one page is enough",
                            pins->memory.total);
    return true;
}

/* A snapshot shares its segments with the store at first. What it alone keeps alive shows when the next one is pinned,
 * and is charged then.
 */
static bool make_latest(sdx_pins *pins, pin *added, sdx_error *error) {
    pin *before = find_latest(pins, added->shard, sdx_snapshot_name(added->snapshot));
    uint64_t kept_alive = before ? sdx_snapshot_memory_beyond(before->snapshot, added->snapshot) : 0;
    if ((before && !charge(pins, &before->memory, sizeof *before + kept_alive, error)) ||
        !charge(pins, &added->memory, sizeof *added, error))
        return false;
    if (before) {
        before->is_latest = false;
        LIST_REMOVE(before, among_latest);
    }
    added->is_latest = true;
    LIST_INSERT_HEAD(&pins->latest, added, among_latest);
    return true;
}

static pin *find_or_add(sdx_pins *pins, unsigned shard, sdx_snapshot *snapshot, sdx_error *error) {
    uintptr_t address = (uintptr_t)snapshot;
    size_t bucket = sdx_checksum((sdx_span){(const char *)&address, sizeof address}) % BUCKETS;
    for (pin *each = pins->buckets[bucket]; each; each = each->next)
        if (each->snapshot == snapshot)
            return each;
    if (pins->count == pins->capacity) {
        sdx_error_set(error, SDX_BUSY,
                      "cursors already hold %zu states of collections; try again soon, or raise limit so that one "
                      "page is enough",
                      pins->capacity);
        return NULL;
    }
    pin *added = sdx_allocate(1, sizeof *added, error);
    if (!added)
        return NULL;
    uint64_t number = (pins->next_serial++ * BUCKETS + bucket) | NEVER_ZERO;
    *added = (pin){number, snapshot, 0, pins->buckets[bucket], shard, .memory = {.quota = &pins->memory}};
    if (!make_latest(pins, added, error)) {
        free(added);
        return NULL;
    }
    sdx_snapshot_retain(snapshot);
    pins->buckets[bucket] = added;
    pins->count++;
    return added;
}

bool sdx_pins_add(sdx_pins *pins, unsigned shard, sdx_snapshot *snapshot, uint64_t *number, sdx_error *error) {
    pthread_mutex_lock(&pins->lock);
    pin *held = find_or_add(pins, shard, snapshot, error);
    if (held) {
        held->expires = sdx_now() + SDX_PIN_SECONDS;
        *number = held->number;
    }
    pthread_mutex_unlock(&pins->lock);
    return held != NULL;
}

sdx_snapshot *sdx_pins_renew(sdx_pins *pins, uint64_t number, const char *collection, sdx_error *error) {
    sdx_snapshot *snapshot = NULL;
    pthread_mutex_lock(&pins->lock);
    pin *held = pins->buckets[number % BUCKETS];
    while (held && held->number != number)
        held = held->next;
    if (held && strcmp(sdx_snapshot_name(held->snapshot), collection) == 0) {
        held->expires = sdx_now() + SDX_PIN_SECONDS;
        snapshot = sdx_snapshot_retain(held->snapshot);
    }
    pthread_mutex_unlock(&pins->lock);
    if (!snapshot)
        sdx_error_set(error, SDX_CURSOR_EXPIRED,
                      "cursor has expired, or is from before a restart; start again from the first page");
    return snapshot;
}
