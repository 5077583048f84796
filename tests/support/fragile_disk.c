#include "tests/support/fragile_disk.h"

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

#include "tests/support/files.h"

enum { SECTOR = 512, MAX_FILES = 64 };

/* A write, or with no bytes a truncation. */
typedef struct edit {
    struct edit *next;
    size_t offset, size;
    char bytes[];
} edit;

struct fragile_file {
    sdx_buffer durable;
    edit *unsynced, **end;
};

typedef struct {
    char *path;
    fragile_file *now, *durable;
    bool durable_directory;
} name;

struct fragile_disk {
    const char *root;
    rng *random;
    fragile_file files[MAX_FILES];
    name names[MAX_FILES];
    size_t file_count, name_count;
};

static void require(bool condition, const char *what) {
    if (!condition)
        ck_abort_msg("the simulated disk cannot %s", what);
}

static bool survives(fragile_disk *disk, survival kept) {
    return kept == KEEP_SOME ? rng_below(disk->random, 2) : kept == KEEP_ALL;
}

static name *name_of(fragile_disk *disk, const char *path) {
    for (size_t i = 0; i < disk->name_count; i++)
        if (strcmp(disk->names[i].path, path) == 0)
            return &disk->names[i];
    require(disk->name_count < MAX_FILES, "hold so many names");
    name *added = &disk->names[disk->name_count++];
    added->path = strdup(path);
    require(added->path, "copy a name");
    return added;
}

static glob_t find(const char *directory, const char *pattern) {
    glob_t found = {0};
    int status = glob(path_under(directory, pattern).text, GLOB_BRACE, NULL, &found);
    require(status == 0 || status == GLOB_NOMATCH, "list a directory");
    return found;
}

/* Deletes all files, and each directory that does not survive with all that is in it. */
static void clear(fragile_disk *disk, survival kept) {
    glob_t found = find(disk->root, "{*/*/*,*/*,*}");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        if (unlink(path) == 0)
            continue;
        name *directory = name_of(disk, path);
        directory->durable_directory |= survives(disk, kept);
        if (directory->durable_directory)
            continue;
        for (size_t k = 0; k <= i; k++)
            if (strncmp(found.gl_pathv[k], path, strlen(path)) == 0 && rmdir(found.gl_pathv[k]) == 0)
                name_of(disk, found.gl_pathv[k])->durable_directory = false;
        require(access(path, F_OK) != 0, "delete a directory");
    }
    globfree(&found);
}

fragile_disk *fragile_disk_make(const char *root, rng *random) {
    sdx_error error;
    fragile_disk *disk = sdx_allocate_zeroed(1, sizeof *disk, &error);
    assert_ok(disk);
    disk->root = root;
    disk->random = random;
    clear(disk, KEEP_NONE);
    return disk;
}

void fragile_disk_free(fragile_disk *disk) {
    for (size_t i = 0; i < disk->file_count; i++) {
        fragile_disk_flush(disk, &disk->files[i], KEEP_NONE);
        sdx_buffer_free(&disk->files[i].durable);
    }
    for (size_t i = 0; i < disk->name_count; i++)
        free(disk->names[i].path);
    free(disk);
}

fragile_file *fragile_disk_file(fragile_disk *disk, const char *path) {
    name *entry = name_of(disk, path);
    if (!entry->now) {
        require(disk->file_count < MAX_FILES, "hold so many files");
        entry->now = &disk->files[disk->file_count++];
        entry->now->end = &entry->now->unsynced;
    }
    return entry->now;
}

void fragile_disk_name(fragile_disk *disk, const char *path, fragile_file *file) {
    name_of(disk, path)->now = file;
}

static test_path directory_of(const name *entry) {
    test_path path;
    (void)snprintf(path.text, sizeof path.text, "%.*s", (int)(strrchr(entry->path, '/') - entry->path), entry->path);
    return path;
}

void fragile_disk_sync_directory(fragile_disk *disk, const char *path) {
    if (strncmp(path, disk->root, strlen(disk->root)) != 0) /* the folders above the disk are the machine's */
        return;
    for (size_t i = 0; i < disk->name_count; i++)
        if (strcmp(directory_of(&disk->names[i]).text, path) == 0)
            disk->names[i].durable = disk->names[i].now;
    glob_t found = find(path, "*/");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        *strrchr(found.gl_pathv[i], '/') = '\0';
        name_of(disk, found.gl_pathv[i])->durable_directory = true;
    }
    globfree(&found);
}

static void add_edit(fragile_file *file, size_t offset, sdx_span bytes) {
    sdx_error error;
    edit *added = sdx_allocate(1, sizeof *added + bytes.size, &error);
    assert_ok(added);
    *added = (edit){NULL, offset, bytes.size};
    memcpy(added->bytes, bytes.data, bytes.size);
    *file->end = added;
    file->end = &added->next;
}

void fragile_file_write(fragile_file *file, size_t offset, sdx_span bytes) {
    if (bytes.size)
        add_edit(file, offset, bytes);
}

void fragile_file_truncate(fragile_file *file, size_t size) {
    add_edit(file, size, sdx_span_of(""));
}

static void resize(sdx_buffer *contents, size_t size) {
    if (size > contents->size) {
        char *room = sdx_buffer_room(contents, size - contents->size);
        require(room, "grow a file");
        memset(room, 0, size - contents->size);
    }
    contents->size = size;
}

static void apply(fragile_disk *disk, const edit *change, sdx_buffer *contents, survival kept) {
    if (!change->size && survives(disk, kept))
        resize(contents, change->offset);
    for (size_t at = change->offset, end = at + change->size, next; at < end; at = next) {
        next = SDX_MIN(end, at - at % SECTOR + SECTOR);
        if (!survives(disk, kept))
            continue;
        resize(contents, SDX_MAX(contents->size, next));
        memcpy(contents->data + at, change->bytes + (at - change->offset), next - at);
    }
}

void fragile_disk_flush(fragile_disk *disk, fragile_file *file, survival kept) {
    for (edit *change; (change = file->unsynced); free(change)) {
        /* Most writes go whole or not at all, or else no large one would ever survive. */
        apply(disk, change, &file->durable, kept == KEEP_SOME ? (survival)rng_below(disk->random, 3) : kept);
        file->unsynced = change->next;
    }
    file->end = &file->unsynced;
}

void fragile_disk_cut(fragile_disk *disk, survival kept) {
    clear(disk, kept);
    for (size_t i = 0; i < disk->file_count; i++)
        fragile_disk_flush(disk, &disk->files[i], kept == KEEP_SOME ? (survival)rng_below(disk->random, 3) : kept);
    for (size_t i = 0; i < disk->name_count; i++) {
        name *entry = &disk->names[i];
        fragile_file *file = survives(disk, kept) ? entry->now : entry->durable;
        entry->now = entry->durable = access(directory_of(entry).text, F_OK) == 0 ? file : NULL;
        if (entry->now)
            save_file(entry->path, sdx_buffer_span(&entry->now->durable));
    }
}
