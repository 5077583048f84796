/* The one server of a test, as a fixture. Stopping it with status 0 also shows that a sanitizer found nothing. */
#pragma once

#include <signal.h>

#include "tests/support/http.h"

extern test_server server;
extern const char *server_data;

/* Serves a new scratch directory. */
void start_serving(void);

/* The same with flags, which end with NULL. */
void start_serving_with(const char *const *flags);

/* Ends the server by SIGTERM or SIGKILL, and serves the same directory again. `flags` may be NULL. */
void restart_serving(int signal_number, const char *const *flags);

/* Does nothing if no server runs. */
void stop_serving(void);
