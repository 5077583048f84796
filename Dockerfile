# The image of the server. docs/deployment.md says how to build and run it.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /source
COPY scripts/packages.sh scripts/
RUN scripts/packages.sh build dpkg
COPY . .
ARG JOBS
RUN export DEB_BUILD_MAINT_OPTIONS=hardening=+all \
    && eval "$(dpkg-buildflags --export=sh)" \
    && make -j"${JOBS:-$(nproc)}" install PREFIX=/usr/local DESTDIR=/staged \
    && strip /staged/usr/local/bin/shapedex
# The libraries' packages have other names in each release of Debian. dpkg-shlibdeps wants a control file, if an empty one.
WORKDIR /depends
RUN mkdir debian && touch debian/control \
    && dpkg-shlibdeps -Tlibraries /staged/usr/local/bin/shapedex \
    && sed -i 's/^shlibs:Depends=//' libraries

FROM ${BASE}
COPY --from=build /depends/libraries /usr/local/share/shapedex/libraries
# dpkg-shlibdeps does not see the libraries that are loaded at their first use. curl is for the health check.
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get satisfy -y -qq --no-install-recommends \
        ca-certificates curl libarchive13 libcurl4 libsndfile1 "$(cat /usr/local/share/shapedex/libraries)" \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 7171 shapedex \
    && useradd --uid 7171 --gid 7171 --home-dir /var/lib/shapedex --shell /usr/sbin/nologin shapedex \
    && install -d -o shapedex -g shapedex -m 750 /var/lib/shapedex
COPY --from=build /staged/usr/local/bin/ /usr/local/bin/
COPY --from=build /staged/usr/local/share/doc/ /usr/local/share/doc/
# A missing library fails the build, not the first start.
RUN shapedex --version

# The server refuses this address until it is given a key, and the image has none.
ENV SHAPEDEX_DATA=/var/lib/shapedex SHAPEDEX_LISTEN=0.0.0.0:7171
# By number, so that Kubernetes can tell that it is not root.
USER 7171:7171
VOLUME /var/lib/shapedex
EXPOSE 7171
# The second try is for TLS, whose certificate does not name the loopback address.
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m \
    CMD at="127.0.0.1:${SHAPEDEX_LISTEN##*:}/healthz"; \
        curl -fs --noproxy '*' "http://$at" || curl -fsSk --noproxy '*' "https://$at" || exit 1
ENTRYPOINT ["shapedex"]
CMD ["serve"]
