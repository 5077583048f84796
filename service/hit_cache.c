#include "service/hit_cache.h"

#include <pthread.h>
#include <sys/queue.h>

#include "core/base/memory.h"

enum { BUCKETS = 4096 };
/* Only hits that are unused for so long make way for others. Otherwise queries that do not fit together would drop each
 * other's on every page.
 */
enum { IDLE_SECONDS = 5 };

typedef struct entry {
    sdx_hit_key key;
    sdx_hit_list list;
    sdx_reservation memory;
    size_t readers;
    double used;
    LIST_ENTRY(entry) in_bucket;
    TAILQ_ENTRY(entry) by_use;
} entry;

struct sdx_hit_cache {
    sdx_quota *quota;
    pthread_mutex_t lock; /* over all that follows */
    TAILQ_HEAD(, entry) oldest_first;
    LIST_HEAD(bucket, entry) buckets[BUCKETS];
};

sdx_hit_cache *sdx_hit_cache_create(sdx_quota *quota, sdx_error *error) {
    sdx_hit_cache *cache = sdx_allocate(1, sizeof *cache, error);
    if (cache)
        *cache = (sdx_hit_cache){quota, PTHREAD_MUTEX_INITIALIZER,
                                 .oldest_first = TAILQ_HEAD_INITIALIZER(cache->oldest_first)};
    return cache;
}

bool sdx_hit_cache_drop_oldest(sdx_hit_cache *cache, double used_by) {
    pthread_mutex_lock(&cache->lock);
    entry *oldest = TAILQ_FIRST(&cache->oldest_first);
    while (oldest && oldest->readers)
        oldest = TAILQ_NEXT(oldest, by_use);
    bool drops = oldest && oldest->used <= used_by;
    if (drops) {
        LIST_REMOVE(oldest, in_bucket);
        TAILQ_REMOVE(&cache->oldest_first, oldest, by_use);
    }
    pthread_mutex_unlock(&cache->lock);
    if (drops) {
        free(oldest->list.hits);
        sdx_reservation_release(&oldest->memory);
        free(oldest);
    }
    return drops;
}

void sdx_hit_cache_free(sdx_hit_cache *cache) {
    while (cache && sdx_hit_cache_drop_oldest(cache, sdx_now()))
        continue;
    free(cache);
}

static struct bucket *bucket_of(sdx_hit_cache *cache, sdx_hit_key key) {
    return &cache->buckets[(key.pin ^ key.query) % BUCKETS];
}

/* Requires the lock. */
static entry *find(sdx_hit_cache *cache, sdx_hit_key key) {
    entry *each = LIST_FIRST(bucket_of(cache, key));
    while (each && (each->key.pin != key.pin || each->key.query != key.query))
        each = LIST_NEXT(each, in_bucket);
    return each;
}

static entry *acquire(sdx_hit_cache *cache, sdx_hit_key key) {
    pthread_mutex_lock(&cache->lock);
    entry *found = find(cache, key);
    if (found)
        found->readers++;
    pthread_mutex_unlock(&cache->lock);
    return found;
}

static void release(sdx_hit_cache *cache, entry *held) {
    pthread_mutex_lock(&cache->lock);
    held->readers--;
    held->used = sdx_now();
    TAILQ_REMOVE(&cache->oldest_first, held, by_use);
    TAILQ_INSERT_TAIL(&cache->oldest_first, held, by_use);
    pthread_mutex_unlock(&cache->lock);
}

typedef struct {
    sdx_hit_cache *cache;
    sdx_reservation memory;
} claim;

static bool make_room(void *context, uint64_t bytes) {
    claim *own = context;
    sdx_error error;
    while (!sdx_reservation_grow(&own->memory, sizeof(entry) + bytes, &error))
        if (error.code != SDX_BUSY || !sdx_hit_cache_drop_oldest(own->cache, sdx_now() - IDLE_SECONDS))
            return false;
    return true;
}

/* Takes over the list and its memory, unless another thread has kept the same hits meanwhile. */
static bool insert(claim *own, sdx_hit_key key, sdx_hit_list list) {
    sdx_hit_cache *cache = own->cache;
    sdx_reservation_shrink(&own->memory, sizeof(entry) + list.capacity * sizeof *list.hits);
    pthread_mutex_lock(&cache->lock);
    entry *added = find(cache, key) ? NULL : malloc(sizeof *added);
    if (added) {
        *added = (entry){key, list, own->memory, .used = sdx_now()};
        LIST_INSERT_HEAD(bucket_of(cache, key), added, in_bucket);
        TAILQ_INSERT_TAIL(&cache->oldest_first, added, by_use);
    }
    pthread_mutex_unlock(&cache->lock);
    return added != NULL;
}

static bool locate_and_keep(sdx_hit_cache *cache, sdx_hit_key key, const sdx_snapshot *snapshot, sdx_pattern pattern,
                            sdx_page *page, sdx_error *error) {
    claim own = {cache, {.quota = cache->quota}};
    sdx_hit_copy copy = {make_room, .context = &own};
    page->copy = &copy;
    bool ok = sdx_locate(snapshot, pattern, page, error);
    page->copy = NULL;
    if (!ok || !copy.list.count || !insert(&own, key, copy.list)) {
        free(copy.list.hits);
        sdx_reservation_release(&own.memory);
    }
    return ok;
}

bool sdx_hit_cache_locate(sdx_hit_cache *cache, sdx_hit_key key, const sdx_snapshot *snapshot, sdx_pattern pattern,
                          sdx_page *page, sdx_error *error) {
    entry *held = acquire(cache, key);
    if (!held)
        return locate_and_keep(cache, key, snapshot, pattern, page, error);
    page->all = &held->list;
    bool ok = sdx_locate(snapshot, pattern, page, error);
    page->all = NULL;
    release(cache, held);
    return ok;
}
