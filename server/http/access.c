#include "server/http/access.h"

#include <arpa/inet.h>
#include <strings.h>

enum { LOOPBACK_NETWORK = 127 };

static bool same_letters(sdx_span a, sdx_span b) {
    return a.size == b.size && strncasecmp(a.data, b.data, a.size) == 0;
}

/* What follows the prefix, in whatever case that is written, or NULL. */
static const char *after(const char *text, const char *prefix) {
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* Steps through a list with commas or spaces between its items. */
static bool next_item(const char **list, sdx_span *item) {
    *list += strspn(*list, ", ");
    *item = (sdx_span){*list, strcspn(*list, ", ")};
    *list += item->size;
    return item->size;
}

static bool is_origin(sdx_span text) {
    static const char SCHEME[] = "abcdefghijklmnopqrstuvwxyz0123456789+-.";
    static const char HOST[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._:[]";
    size_t scheme = strspn(text.data, SCHEME);
    const char *host = after(text.data + scheme, "://"), *end = text.data + text.size;
    return scheme && host && host < end && host + strspn(host, HOST) == end;
}

static bool check_origins(const sdx_access *access, sdx_error *error) {
    sdx_span item;
    for (const char *list = access->cors_origins; next_item(&list, &item);) {
        bool any = sdx_span_is(item, "*");
        if (any && !sdx_key_is_set(&access->api_key))
            return sdx_fail(error, SDX_BAD_REQUEST,
                            "cors_origins: * would let every web page read and delete the data; set api_key too");
        if (!any && !is_origin(item))
            return sdx_fail(error, SDX_BAD_REQUEST,
                            "cors_origins: write \"%.*s\" as SCHEME://HOST or SCHEME://HOST:PORT, with no path",
                            SDX_SPAN_ARGS(item));
    }
    return true;
}

bool sdx_access_load(sdx_access *access, const sdx_access_options *options, bool tls, sdx_error *error) {
    *access = (sdx_access){.cors_origins = options->cors_origins ? options->cors_origins : "",
                           .tls = tls,
                           .read_only = options->read_only};
    if (!sdx_key_load(&access->api_key, "api_key", options->api_key, options->api_key_file, error) ||
        !sdx_key_load(&access->read_key, "read_key", options->read_key, options->read_key_file, error))
        return false;
    bool has_read_key = sdx_key_is_set(&access->read_key);
    if (has_read_key && !sdx_key_is_set(&access->api_key))
        return sdx_fail(error, SDX_BAD_REQUEST, "read_key guards nothing while anyone may write; set api_key too");
    if (has_read_key && memcmp(access->read_key.bytes, access->api_key.bytes, SDX_MAX_KEY) == 0)
        return sdx_fail(error, SDX_BAD_REQUEST, "read_key is the same as api_key, so it could write; choose another");
    return check_origins(access, error);
}

bool sdx_access_shares_with(const sdx_access *access, const char *origin) {
    if (!origin || !is_origin(sdx_span_of(origin)))
        return false;
    sdx_span item;
    for (const char *list = access->cors_origins; next_item(&list, &item);)
        if (sdx_span_is(item, "*") || same_letters(item, sdx_span_of(origin)))
            return true;
    return false;
}

static bool is_loopback_v4(struct in_addr address) {
    return ntohl(address.s_addr) >> 24 == LOOPBACK_NETWORK;
}

bool sdx_is_loopback(const struct sockaddr *address) {
    if (address->sa_family == AF_INET)
        return is_loopback_v4(((const struct sockaddr_in *)address)->sin_addr);
    return address->sa_family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
}

/* No name is looked up: a foreign one that resolves to loopback is the very attack. */
static bool names_loopback(const char *host) {
    bool bracketed = *host == '[';
    const char *start = host + bracketed;
    size_t size = strcspn(start, bracketed ? "]" : ":");
    char name[INET6_ADDRSTRLEN] = "";
    if (size >= sizeof name || (bracketed && !start[size]))
        return false;
    const char *port = start + size + bracketed;
    if (*port && (*port != ':' || port[1 + strspn(port + 1, "0123456789")]))
        return false;
    memcpy(name, start, size);
    struct in_addr four;
    struct in6_addr six;
    if (bracketed)
        return inet_pton(AF_INET6, name, &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six);
    return strcasecmp(name, "localhost") == 0 || (inet_pton(AF_INET, name, &four) == 1 && is_loopback_v4(four));
}

static sdx_span without_suffix(const char *text, const char *suffix) {
    size_t size = strlen(text), cut = strlen(suffix);
    return (sdx_span){text, size >= cut && strcmp(text + size - cut, suffix) == 0 ? size - cut : size};
}

/* A page cannot set Sec-Fetch-Site, and it stays true behind a proxy that rewrites Host. Without it, an https origin
 * may be the server's own even if it speaks plain HTTP, since a proxy may have ended the TLS.
 */
static bool is_own_origin(const sdx_access *access, const sdx_caller *caller) {
    const char *secure = after(caller->origin, "https://");
    const char *host = secure || access->tls ? secure : after(caller->origin, "http://");
    if (!host)
        return false;
    if (caller->fetch_site)
        return strcmp(caller->fetch_site, "same-origin") == 0;
    const char *usual_port = secure ? ":443" : ":80";
    return caller->host && same_letters(without_suffix(host, usual_port), without_suffix(caller->host, usual_port));
}

bool sdx_access_check_site(const sdx_access *access, const sdx_caller *caller, sdx_error *error) {
    if (caller->host && !sdx_key_is_set(&access->api_key) && !names_loopback(caller->host))
        return sdx_fail(error, SDX_FORBIDDEN,
                        "the Host %.100s is not loopback; use localhost, or start the server with api_key",
                        caller->host);
    return !caller->origin || is_own_origin(access, caller) || sdx_access_shares_with(access, caller->origin) ||
           sdx_fail(error, SDX_FORBIDDEN, "the Origin %.100s is not the server's own, nor in its cors_origins",
                    caller->origin);
}

bool sdx_access_check_mode(const sdx_access *access, sdx_right needed, sdx_error *error) {
    return needed != SDX_RIGHT_WRITE || !access->read_only ||
           sdx_fail(error, SDX_FORBIDDEN, "this server is read-only; start it without read_only to write");
}

bool sdx_access_check_key(const sdx_access *access, const sdx_caller *caller, sdx_right needed, sdx_error *error) {
    if (needed == SDX_RIGHT_NONE || !sdx_key_is_set(&access->api_key))
        return true;
    const char *token = caller->authorization ? after(caller->authorization, "Bearer ") : NULL;
    if (!token)
        return sdx_fail(error, SDX_UNAUTHORIZED, "this needs a key; send the header Authorization: Bearer KEY");
    sdx_span offered = sdx_span_of(token + strspn(token, " "));
    bool writes = sdx_key_matches(&access->api_key, offered), reads = sdx_key_matches(&access->read_key, offered);
    if (!writes && !reads)
        return sdx_fail(error, SDX_UNAUTHORIZED, "the key in Authorization is wrong; send the api_key or the read_key");
    return writes || needed == SDX_RIGHT_READ ||
           sdx_fail(error, SDX_FORBIDDEN, "the read_key does not allow writes; send the api_key");
}
