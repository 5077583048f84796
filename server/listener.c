#include "server/listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/base/span.h"

static bool is_port(const char *text) {
    size_t digits = strspn(text, "0123456789");
    return digits > 0 && !text[digits] && strtoul(text, NULL, 10) <= UINT16_MAX;
}

static bool resolve(const char *address, struct addrinfo **found, sdx_error *error) {
    const char *colon = strrchr(address, ':');
    sdx_span host = {address, colon ? (size_t)(colon - address) : 0};
    bool bracketed = host.size >= 2 && address[0] == '[' && colon[-1] == ']';
    if (bracketed)
        host = (sdx_span){address + 1, host.size - 2};
    if (!host.size || host.size >= NI_MAXHOST || (!bracketed && memchr(address, ':', host.size)) || !is_port(colon + 1))
        return sdx_fail(error, SDX_BAD_REQUEST, "write the address as HOST:PORT, such as 127.0.0.1:7171 or [::1]:7171");

    char name[NI_MAXHOST] = "";
    memcpy(name, host.data, host.size);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int fault = getaddrinfo(name, colon + 1, &hints, found);
    /* A name may resolve once the network is up. */
    return !fault || sdx_fail(error, SDX_UNAVAILABLE, "%s", gai_strerror(fault));
}

static bool describe(int listener, bool tls, char url[SDX_URL_SIZE], sdx_error *error) {
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char host[INET6_ADDRSTRLEN], port[sizeof "65535"];
    if (getsockname(listener, (struct sockaddr *)&bound, &size) != 0)
        return sdx_fail_errno(error, "cannot tell the port");
    int fault = getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                            NI_NUMERICHOST | NI_NUMERICSERV);
    if (fault)
        return sdx_fail(error, SDX_INTERNAL, "cannot tell the port: %s", gai_strerror(fault));
    (void)snprintf(url, SDX_URL_SIZE, strchr(host, ':') ? "%s://[%s]:%s" : "%s://%s:%s", tls ? "https" : "http", host,
                   port);
    return true;
}

static bool occupy(int listener, const struct addrinfo *place, sdx_error *error) {
    int on = 1;
    if (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(listener, place->ai_addr, place->ai_addrlen) == 0 && listen(listener, SOMAXCONN) == 0)
        return true;
    return sdx_fail_errno(error, "choose another address or port");
}

static int listen_at(const struct addrinfo *place, const sdx_access *access, char url[SDX_URL_SIZE], sdx_error *error) {
    if (!sdx_is_loopback(place->ai_addr) && !sdx_key_is_set(&access->api_key)) {
        sdx_error_set(
            error, SDX_BAD_REQUEST,
            "without a key the server listens on loopback only; set api_key or api_key_file, or use 127.0.0.1");
        return -1;
    }
    int listener = socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0) {
        sdx_error_set_errno(error, "cannot make a socket");
    } else if (!occupy(listener, place, error) || !describe(listener, access->tls, url, error)) {
        (void)close(listener);
        return -1;
    }
    return listener;
}

/* A name with several addresses gets its IPv4 one, which more clients try and more machines have. */
static const struct addrinfo *preferred(const struct addrinfo *places) {
    for (const struct addrinfo *place = places; place; place = place->ai_next)
        if (place->ai_family == AF_INET)
            return place;
    return places;
}

int sdx_listen(const char *address, const sdx_access *access, char url[SDX_URL_SIZE], sdx_error *error) {
    struct addrinfo *places = NULL;
    int listener = -1;
    if (resolve(address, &places, error) && places) {
        listener = listen_at(preferred(places), access, url, error);
        freeaddrinfo(places);
    }
    if (listener < 0)
        sdx_error_prefix(error, "cannot listen on %s", address);
    return listener;
}
