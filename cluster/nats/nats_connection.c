#include "cluster/nats/nats_connection.h"

#include <ctype.h>
#include <nats/nats.h>
#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "core/base/memory.h"
#include "runtime/logger.h"
#include "runtime/secret.h"

enum {
    MAX_SERVERS = 64,
    MAX_URL_BYTES = 2048,
    PING_MS = 700,
    UNANSWERED_PINGS = 3, /* so a silent server is left within three seconds */
    CONNECT_MS = 2000,
    WRITE_MS = 3000, /* a write to a silent server blocks, and holds up the pings */
    RECONNECT_MS = 250,
    SETTLE_MS = 100,
};

/* Events. libnats calls these on one thread, in order. */

static void log_connected(natsConnection *handle, void *unused) {
    (void)unused;
    char url[2 * MAX_URL_BYTES] = ""; /* with room to spare, since a URL that is cut off may end within its password */
    if (natsConnection_GetConnectedUrl(handle, url, sizeof url) != NATS_OK)
        url[0] = '\0';
    const char *credentials_end = strrchr(url, '@');
    sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "nats_connected");
    sdx_log_string(&line, "server", sdx_span_of(credentials_end ? credentials_end + 1 : url));
    sdx_log_end(&line);
}

static void log_fault(const char *event, const char *message) {
    sdx_error error;
    sdx_error_set(&error, SDX_UNAVAILABLE, "%s", message);
    sdx_log_error(event, &error);
}

static void on_disconnected(natsConnection *handle, void *unused) {
    (void)unused;
    if (!natsConnection_IsClosed(handle))
        log_fault("nats_disconnected", "the connection to NATS is lost; trying its servers in turn");
}

static void on_error(natsConnection *handle, natsSubscription *subscription, natsStatus status, void *unused) {
    (void)handle, (void)subscription, (void)unused;
    /* A follower that is busy with a large entry overflows, and fetches later what it missed. */
    if (status != NATS_SLOW_CONSUMER)
        log_fault("nats_error", natsStatus_GetText(status));
}

static void on_closed(natsConnection *handle, void *context) {
    (void)handle;
    sdx_nats_connection *connection = context;
    pthread_mutex_lock(&connection->lock);
    if (!connection->closing)
        log_fault("nats_closed", "NATS has turned this node away for good; check its credentials, and restart it");
    connection->closed = true;
    pthread_cond_signal(&connection->changed);
    pthread_mutex_unlock(&connection->lock);
}

/* Options */

static bool check_status(natsStatus status, sdx_error *error) {
    return status == NATS_OK || sdx_fail(error, SDX_INTERNAL, "libnats: %s", natsStatus_GetText(status));
}

static bool set_behaviour(natsOptions *nats, sdx_nats_connection *connection, sdx_error *error) {
    return check_status(natsOptions_SetName(nats, "shapedex"), error) &&
           check_status(natsOptions_SetTimeout(nats, CONNECT_MS), error) &&
           check_status(natsOptions_SetPingInterval(nats, PING_MS), error) &&
           check_status(natsOptions_SetMaxPingsOut(nats, UNANSWERED_PINGS), error) &&
           check_status(natsOptions_SetWriteDeadline(nats, WRITE_MS), error) &&
           check_status(natsOptions_SetMaxReconnect(nats, -1), error) &&
           check_status(natsOptions_SetReconnectWait(nats, RECONNECT_MS), error) &&
           /* The least there is, since 0 means 8 MiB. It still takes one message: see sdx_nats_connected. */
           check_status(natsOptions_SetReconnectBufSize(nats, 1), error) &&
           check_status(natsOptions_SetFailRequestsOnDisconnect(nats, true), error) &&
           /* Or else every message waits a millisecond to be batched with others. */
           check_status(natsOptions_SetSendAsap(nats, true), error) &&
           check_status(natsOptions_SetReconnectedCB(nats, log_connected, NULL), error) &&
           check_status(natsOptions_SetDisconnectedCB(nats, on_disconnected, NULL), error) &&
           check_status(natsOptions_SetErrorHandler(nats, on_error, NULL), error) &&
           check_status(natsOptions_SetClosedCB(nats, on_closed, connection), error);
}

/* libnats would take a missing host for localhost, and a host that it cannot parse for one that is down. */
static bool is_url(const char *url) {
    const char *scheme_end = strstr(url, "://"), *credentials_end = strrchr(url, '@');
    if (strlen(url) > MAX_URL_BYTES ||
        (scheme_end && strncasecmp(url, "nats://", 7) != 0 && strncasecmp(url, "tls://", 6) != 0))
        return false;
    const char *host = credentials_end ? credentials_end + 1 : scheme_end ? scheme_end + 3 : url;
    size_t size = strcspn(host, *host == '[' ? "]" : ":/ ");
    const char *rest = host + size + (host[size] == ']');
    if (!size || !*rest)
        return size > 0;
    char *end;
    unsigned long port = strtoul(rest + 1, &end, 10);
    return *rest == ':' && isdigit((unsigned char)rest[1]) && !*end && port >= 1 && port <= UINT16_MAX;
}

/* No error quotes a URL, which may hold a password. */
static bool set_servers(natsOptions *nats, const char *list, sdx_error *error) {
    char *copy = strdup(list);
    const char *urls[MAX_SERVERS];
    int count = 0;
    bool ok = copy || sdx_fail_memory(error);
    for (char *rest = copy; ok && rest;) {
        const char *url = strsep(&rest, ",");
        url += strspn(url, " ");
        if (count == MAX_SERVERS)
            ok = sdx_fail(error, SDX_BAD_REQUEST, "nats: give at most %d URLs", MAX_SERVERS);
        else if (!is_url(url))
            ok = sdx_fail(error, SDX_BAD_REQUEST, "nats: URL %d is not like nats://HOST:PORT or tls://HOST:PORT",
                          count + 1);
        else
            urls[count++] = url;
        ok = ok && (strncasecmp(url, "tls://", 6) != 0 || check_status(natsOptions_SetSecure(nats, true), error));
    }
    ok = ok && check_status(natsOptions_SetServers(nats, urls, count), error);
    free(copy);
    return ok;
}

/* Leaves the file's one line as a string. libnats puts it into JSON as it is. */
static bool read_line(const char *path, sdx_buffer *line, sdx_error *error) {
    if (!sdx_secret_read(path, line, error))
        return false;
    while (line->size && isspace((unsigned char)line->data[line->size - 1]))
        line->data[--line->size] = '\0';
    bool plain = line->size > 0;
    for (size_t i = 0; plain && i < line->size; i++)
        plain = (unsigned char)line->data[i] >= ' ' && line->data[i] != '"' && line->data[i] != '\\';
    return plain || sdx_fail(error, SDX_BAD_REQUEST, "the file must hold one line, with no quote or backslash");
}

static bool check_readable(const char *option, const char *path, sdx_error *error) {
    sdx_buffer file = {0};
    bool ok = !path || sdx_secret_read(path, &file, error) || sdx_fail_at(error, "%s", option);
    sdx_secret_free(&file);
    return ok;
}

static bool set_credentials(natsOptions *nats, const sdx_nats_options *options, sdx_error *error) {
    if (!options->user != !options->password_file)
        return sdx_fail(error, SDX_BAD_REQUEST, "nats_user and nats_password_file go together; set both");
    if (!!options->user + !!options->token_file + !!options->credentials_file > 1)
        return sdx_fail(error, SDX_BAD_REQUEST, "set only one of nats_user, nats_token_file and nats_credentials");
    sdx_buffer secret = {0};
    bool ok = true;
    if (options->user)
        ok = (read_line(options->password_file, &secret, error) || sdx_fail_at(error, "nats_password_file")) &&
             check_status(natsOptions_SetUserInfo(nats, options->user, secret.data), error);
    else if (options->token_file)
        ok = (read_line(options->token_file, &secret, error) || sdx_fail_at(error, "nats_token_file")) &&
             check_status(natsOptions_SetToken(nats, secret.data), error);
    else if (options->credentials_file)
        ok = check_readable("nats_credentials", options->credentials_file, error) &&
             check_status(natsOptions_SetUserCredentialsFromFiles(nats, options->credentials_file, NULL), error);
    sdx_secret_free(&secret);
    return ok;
}

static bool set_tls(natsOptions *nats, const sdx_nats_options *options, sdx_error *error) {
    if (!options->tls_certificate != !options->tls_key)
        return sdx_fail(error, SDX_BAD_REQUEST, "nats_tls_certificate and nats_tls_key go together; set both");
    if (!options->tls_ca && !options->tls_key)
        return true;
    if (!check_readable("nats_tls_ca", options->tls_ca, error) ||
        !check_readable("nats_tls_certificate", options->tls_certificate, error) ||
        !check_readable("nats_tls_key", options->tls_key, error) ||
        !check_status(natsOptions_SetSecure(nats, true), error))
        return false;
    if (options->tls_ca && natsOptions_LoadCATrustedCertificates(nats, options->tls_ca) != NATS_OK)
        return sdx_fail(error, SDX_BAD_REQUEST, "nats_tls_ca: the file holds no certificate in PEM form");
    return !options->tls_key ||
           natsOptions_LoadCertificatesChain(nats, options->tls_certificate, options->tls_key) == NATS_OK ||
           sdx_fail(error, SDX_BAD_REQUEST,
                    "nats_tls_certificate and nats_tls_key must be a certificate and its key, in PEM form");
}

/* Connecting */

/* In TLS 1.3 a server refuses a certificate only after the handshake, and only the words of libnats tell of that. */
static bool hung_up_after_handshake(const char *cause) {
    return strstr(cause, "SSL_write error") || strstr(cause, "SSL_read error") || strstr(cause, "'PONG', got ''");
}

static bool fail_to_connect(natsStatus status, sdx_error *error) {
    const char *cause = nats_GetLastError(NULL);
    cause = cause ? cause : "";
    if (hung_up_after_handshake(cause))
        return sdx_fail(error, SDX_UNAUTHORIZED,
                        "NATS hung up after the TLS handshake, as it does when a node's certificate is missing or "
                        "not trusted; check nats_tls_certificate and nats_tls_key");
    switch (status) {
    case NATS_CONNECTION_AUTH_FAILED:
    case NATS_NOT_PERMITTED:
        return sdx_fail(error, SDX_UNAUTHORIZED,
                        "NATS refuses this node's credentials; check nats_user and nats_password_file, "
                        "nats_token_file or nats_credentials");
    case NATS_SSL_ERROR:
        return sdx_fail(error, SDX_UNAUTHORIZED, "TLS with NATS failed; check nats_tls_ca and the URL's host: %s",
                        cause);
    case NATS_SECURE_CONNECTION_WANTED:
        return sdx_fail(error, SDX_CONFLICT, "the NATS server offers no TLS; turn it on there, or off here");
    case NATS_SECURE_CONNECTION_REQUIRED:
        return sdx_fail(error, SDX_CONFLICT, "the NATS server requires TLS; use tls:// or set nats_tls_ca");
    case NATS_NO_SERVER:
    case NATS_TIMEOUT:
    case NATS_IO_ERROR:
    case NATS_SYS_ERROR:
    case NATS_CONNECTION_CLOSED:
        return sdx_fail(error, SDX_UNAVAILABLE, "no NATS server answers; check that one runs at the URLs of --nats");
    default:
        return sdx_fail(error, SDX_CONFLICT, "cannot connect to NATS (%s); check the URLs and the credentials",
                        natsStatus_GetText(status));
    }
}

static bool open_handle(sdx_nats_connection *connection, const sdx_nats_options *options, sdx_error *error) {
    natsOptions *nats = NULL;
    bool ok = check_status(natsOptions_Create(&nats), error) && set_behaviour(nats, connection, error) &&
              set_servers(nats, options->urls, error) && set_credentials(nats, options, error) &&
              set_tls(nats, options, error);
    if (ok) {
        natsStatus status = natsConnection_Connect(&connection->handle, nats);
        ok = status == NATS_OK || fail_to_connect(status, error);
    }
    natsOptions_Destroy(nats);
    return ok;
}

sdx_nats_connection *sdx_nats_connect(const sdx_nats_options *options, sdx_error *error) {
    if (!sdx_name_check(options->cluster, error)) {
        sdx_error_prefix(error, "cluster, which is named as a collection is");
        return NULL;
    }
    sdx_nats_connection *connection = sdx_allocate(1, sizeof *connection, error);
    if (!connection)
        return NULL;
    *connection = (sdx_nats_connection){.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    memcpy(connection->cluster, options->cluster, strlen(options->cluster));
    if (!open_handle(connection, options, error)) {
        free(connection);
        return NULL;
    }
    log_connected(connection->handle, NULL);
    return connection;
}

/* Waits for on_closed, which is the last callback to use the connection. */
void sdx_nats_close(sdx_nats_connection *connection) {
    if (!connection)
        return;
    pthread_mutex_lock(&connection->lock);
    connection->closing = true;
    pthread_mutex_unlock(&connection->lock);
    natsConnection_Destroy(connection->handle);
    pthread_mutex_lock(&connection->lock);
    while (!connection->closed)
        pthread_cond_wait(&connection->changed, &connection->lock);
    pthread_mutex_unlock(&connection->lock);
    free(connection);
}

bool sdx_nats_connected(sdx_nats_connection *connection) {
    return natsConnection_Status(connection->handle) == NATS_CONN_STATUS_CONNECTED;
}

/* The reading thread of libnats 3.4 finds a message's subscription, and then locks it without holding a reference.
 * Once that thread has read the answer to a ping, it is past any message for which it could have found this one.
 */
void sdx_nats_unsubscribe(sdx_nats_connection *connection, natsSubscription *subscription) {
    if (!subscription)
        return;
    (void)natsSubscription_Unsubscribe(subscription);
    if (!sdx_nats_connected(connection) || natsConnection_FlushTimeout(connection->handle, PING_MS) != NATS_OK)
        nats_Sleep(SETTLE_MS); /* no answer comes, so it can only be given time */
    natsSubscription_Destroy(subscription);
}

sdx_subject sdx_subject_of(const char *format, ...) {
    sdx_subject subject;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(subject.text, sizeof subject.text, format, arguments);
    va_end(arguments);
    return subject;
}
