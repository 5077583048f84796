#include "tests/support/shell.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/files.h"
#include "tests/support/test.h"

enum { EXIT_NOT_STARTED = 127, EXIT_SIGNALLED = 128 };

static void require(bool done, const char *what) {
    if (!done)
        ck_abort_msg("failed: %s", what);
}

const char *load_text(const char *path, sdx_buffer *into) {
    sdx_buffer_free(into);
    *into = load_file(path);
    sdx_buffer_printf(into, "%s", "");
    require(!into->failed, path);
    return into->data;
}

void shell_enter(void) {
    char binary[PATH_MAX], source[PATH_MAX];
    const char *given = getenv("SHAPEDEX_BINARY"), *search = getenv("PATH"), *directory = scratch_directory();
    require(given && realpath(given, binary), "SHAPEDEX_BINARY names the program");
    require(realpath(".", source) && chdir(directory) == 0 && symlink(binary, "shapedex") == 0, directory);
    sdx_buffer path = {0};
    sdx_buffer_printf(&path, "%s:%s", directory, search ? search : "/usr/bin:/bin");
    require(!path.failed && clearenv() == 0, "clearenv");
    /* A sanitizer's finding must not pass for the program's own status 1. */
    const char *const variables[][2] = {{"PATH", path.data},
                                        {"SOURCE", source},
                                        {"HOME", directory},
                                        {"ASAN_OPTIONS", "exitcode=99"},
                                        {"UBSAN_OPTIONS", "exitcode=99"}};
    for (size_t i = 0; i < SDX_COUNT(variables); i++)
        require(setenv(variables[i][0], variables[i][1], true) == 0, variables[i][0]);
    sdx_buffer_free(&path);
}

static pid_t start(const char *const *words, int out, int err) {
    pid_t child = fork();
    require(child >= 0 && out >= 0 && err >= 0, words[0]);
    if (child > 0)
        return child;
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && dup2(nothing, STDIN_FILENO) >= 0 && dup2(out, STDOUT_FILENO) >= 0 &&
        dup2(err, STDERR_FILENO) >= 0)
        execvp(words[0], (char *const *)words);
    _exit(EXIT_NOT_STARTED);
}

static int wait_for(pid_t child) {
    int status = 0;
    require(waitpid(child, &status, 0) == child, "waitpid");
    return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_SIGNALLED + WTERMSIG(status);
}

static int create(const char *path) {
    return open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
}

shell_result shell_run(const char *script) {
    static sdx_buffer out, err;
    int out_file = create(".out"), err_file = create(".err");
    int status =
        wait_for(start((const char *[]){"bash", "-e", "-o", "pipefail", "-c", script, NULL}, out_file, err_file));
    require(close(out_file) == 0 && close(err_file) == 0, "close");
    return (shell_result){status, load_text(".out", &out), load_text(".err", &err)};
}

void shell_expect(const char *script, int status, const char *out, const char *naming) {
    shell_result got = shell_run(script);
    if (got.status != status || strcmp(got.out, out) != 0 || (naming ? !has_tokens(got.err, naming) : *got.err != '\0'))
        ck_abort_msg("%.600s\ngave %d, '%.900s' and the error '%.900s'\nwanted %d, '%.900s' and an error naming '%s'",
                     script, got.status, got.out, got.err, status, out, naming ? naming : "(none)");
}

pid_t shell_serve(const char *directory) {
    static const char READY[] = "listening on http://";
    int ends[2] = {-1, -1}, log = create(".log");
    require(pipe2(ends, O_CLOEXEC) == 0, "pipe2");
    const char *words[] = {"shapedex", "serve", "--data", directory, "--listen", "127.0.0.1:0", NULL};
    pid_t server = start(words, ends[1], log);
    require(close(ends[1]) == 0 && close(log) == 0, "close");

    char line[128] = "";
    FILE *out = fdopen(ends[0], "r");
    if (!out || !fgets(line, sizeof line, out) || fclose(out) != 0 || strncmp(line, READY, strlen(READY)) != 0)
        ck_abort_msg("the server printed '%s', and logged '%.900s'", line, shell_run("cat .log").out);
    line[strcspn(line, "\n")] = '\0';
    require(setenv("ADDRESS", line + strlen(READY), true) == 0, "setenv");
    return server;
}

int shell_stop(pid_t server, int signal_number) {
    require(kill(server, signal_number) == 0, "kill");
    return wait_for(server);
}
