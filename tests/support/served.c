#include "tests/support/served.h"

test_server server;
const char *server_data;

void start_serving(void) {
    start_serving_with(NULL);
}

void start_serving_with(const char *const *flags) {
    server_data = scratch_directory();
    server = server_start(server_data, flags);
}

void restart_serving(int signal_number, const char *const *flags) {
    ck_assert_int_eq(server_stop(&server, signal_number), signal_number == SIGKILL ? -SIGKILL : 0);
    server = server_start(server_data, flags);
}

void stop_serving(void) {
    if (server.process)
        ck_assert_int_eq(server_stop(&server, SIGTERM), 0);
}
