# Adds a broker and workers to compose.yaml:
#   export NATS_TOKEN=$(openssl rand -hex 16)
#   docker compose -f compose.yaml -f compose.workers.yaml up -d --scale worker=4
# The broker has no published port, so only these containers reach it.
x-broker: &broker
  TAILWATER_NATS: nats://${NATS_TOKEN:?set NATS_TOKEN to a secret}@broker:4222
services:
  broker:
    image: nats:2.9
    command: ["--jetstream", "--store_dir", "/tmp/nats", "--auth", "${NATS_TOKEN}"]
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    restart: unless-stopped
  tailwater:
    environment: *broker
  worker:
    build: ..
    command: ["worker"]
    environment: *broker
    healthcheck:
      disable: true # the image's own is for the HTTP service
    read_only: true
    cap_drop:
      - ALL
    restart: unless-stopped
    deploy:
      replicas: 2
