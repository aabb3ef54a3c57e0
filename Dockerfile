FROM debian:12-slim AS build
WORKDIR /source
COPY scripts/packages.sh scripts/packages.txt scripts/
RUN scripts/packages.sh make build deb
COPY . .
RUN make deb && mv build/tailwater_*.deb /tailwater.deb

FROM debian:12-slim
COPY --from=build /tailwater.deb /tmp/
RUN useradd --uid 10001 --user-group --home-dir /var/lib/tailwater --shell /usr/sbin/nologin tailwater \
    && apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends /tmp/tailwater.deb curl \
    && rm -rf /tmp/tailwater.deb /var/lib/apt/lists/*
ENV TAILWATER_HOST=0.0.0.0 TAILWATER_PORT=8080 TAILWATER_DB=/var/lib/tailwater/tailwater.db
USER 10001:10001
VOLUME /var/lib/tailwater
EXPOSE 8080
# The certificate is for the service's public name, so it cannot be checked from inside.
HEALTHCHECK --start-period=30s CMD curl -fsSk --noproxy '*' "http${TAILWATER_TLS_CERT:+s}://127.0.0.1:$TAILWATER_PORT/readyz"
ENTRYPOINT ["tailwater"]
CMD ["serve"]
