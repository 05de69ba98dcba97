# From the repository's root: docker build -f deploy/Dockerfile -t shorproof:0.1.0 .

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked && deploy/assemble-image target/release/shorproof /image

FROM scratch
COPY --from=build /image/root /
COPY --from=build --chown=65532:65532 /image/empty /data
LABEL org.opencontainers.image.title="shorproof" \
      org.opencontainers.image.description="A batch primality prover with checkable certificates"
ENV PATH=/usr/local/bin
# By number, so that Kubernetes can tell that it is not root.
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/usr/local/bin/shorproof"]
CMD ["--help"]
