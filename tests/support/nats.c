#include "tests/support/nats.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/files.h"
#include "tests/support/shell.h"

/* Returns the port that the log names. */
static unsigned await_ready(pid_t process, const char *log_path) {
    static const char LISTENING[] = "Listening for client connections on 127.0.0.1:";
    sdx_buffer log = {0};
    for (time_t start = time(NULL); !strstr(load_text(log_path, &log), "Server is ready");) {
        ck_assert_msg(waitpid(process, NULL, WNOHANG) == 0, "nats-server did not start; set NATS_SERVER: %s", log.data);
        keep_waiting(start, "nats-server to be ready");
    }
    const char *line = strstr(log.data, LISTENING);
    ck_assert_ptr_nonnull(line);
    unsigned port = (unsigned)strtoul(line + strlen(LISTENING), NULL, 10);
    sdx_buffer_free(&log);
    return port;
}

void test_nats_restart(test_nats *nats) {
    const char *binary = getenv("NATS_SERVER");
    test_path settings = path_under(nats->directory, "nats.conf"), log = path_under(nats->directory, "nats.log");
    char port[sizeof "65535"] = "-1"; /* which asks for a free one */
    if (nats->server.port)
        (void)snprintf(port, sizeof port, "%hu", (unsigned short)nats->server.port);
    save_file(log.text, sdx_span_of(""));

    pid_t process = fork();
    if (process == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0)
            execlp(binary ? binary : "/usr/sbin/nats-server", "nats-server", "-c", settings.text, "-a", "127.0.0.1",
                   "-p", port, "-js", "-sd", nats->directory, "-l", log.text, (char *)NULL);
        _exit(EXIT_FAILURE);
    }
    ck_assert_int_gt(process, 0);
    nats->server = (test_server){process, await_ready(process, log.text)};
    (void)snprintf(nats->url, sizeof nats->url, "nats://127.0.0.1:%hu", (unsigned short)nats->server.port);
}

test_nats test_nats_start(const char *settings) {
    test_nats nats = {.directory = scratch_directory()};
    save_file(path_under(nats.directory, "nats.conf").text, sdx_span_of(*settings ? settings : "debug: false"));
    test_nats_restart(&nats);
    return nats;
}

void test_nats_stop(test_nats *nats) {
    test_server running = nats->server;
    ck_assert_int_eq(server_stop(&running, SIGKILL), -SIGKILL);
    nats->server.process = 0;
}
