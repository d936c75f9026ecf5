# From the repository's root: docker build -f deploy/Dockerfile -t thalweg .

FROM debian:bookworm-slim AS build
WORKDIR /src
COPY dev .
COPY packaging/build-packages.txt packaging/
RUN ./dev packages
COPY . .
RUN --mount=type=cache,target=/root/.cache/ccache \
    cmake -S . -B build -G Ninja -DCMAKE_BUILD_TYPE=Release -DTHALWEG_BUILD_TESTS=OFF \
          -DCMAKE_CXX_FLAGS_RELEASE='-O2 -DNDEBUG' -DCMAKE_CXX_COMPILER_LAUNCHER=ccache \
 && cmake --build build --parallel "$(nproc)" --target thalweg-server thalweg-cli
RUN deploy/gather.sh /image build/bin/thalweg-server build/bin/thalweg \
 && mkdir -p /volumes/thalweg

# The base alone has 75 MB, so the image has only the programs and what they load.
FROM scratch
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /volumes /var/lib
USER 65532:65532
ENV PATH=/usr/bin \
    TMPDIR=/var/lib/thalweg \
    THALWEG_LISTEN=0.0.0.0:50051 \
    THALWEG_STATE=/var/lib/thalweg \
    THALWEG_HEALTH_LISTEN=unix:/dev/shm/thalweg-health \
    THALWEG_LOG_FORMAT=json
VOLUME /var/lib/thalweg
EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["thalweg-server", "--check-health"]
ENTRYPOINT ["thalweg-server"]
