# docker build -f deploy/docker/Dockerfile -t couplet:0.1.0 .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY . .
RUN scripts/build -DCOUPLET_CUDA=OFF \
    && install -D --strip -t /out build/bin/couplet-server build/bin/couplet build/bin/couplet-load \
    && deploy/docker/runtime-packages /out/* > /packages

FROM ${BASE}
COPY --from=build /packages /usr/share/doc/couplet/packages
RUN apt-get update \
    && xargs -a /usr/share/doc/couplet/packages \
       apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /out/ /usr/local/bin/
COPY LICENSE /usr/share/doc/couplet/
# The server will not start on this address without TLS, tokens or COUPLET_ALLOW_INSECURE=true.
ENV COUPLET_LISTEN=0.0.0.0:50051 \
    COUPLET_HEALTH_LISTEN=0.0.0.0:50052 \
    COUPLET_METRICS_LISTEN=0.0.0.0:9464
EXPOSE 50051 50052 9464
USER 65532:65532
ENTRYPOINT ["couplet-server"]
