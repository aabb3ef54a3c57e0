# The service starts only once it has a key:
#   docker compose run --rm tailwater key create admin --role write
#   docker compose up -d
name: tailwater
services:
  tailwater:
    build: ..
    ports:
      - 127.0.0.1:8080:8080
    environment:
      TAILWATER_EXAMPLES: "true"
    volumes:
      - data:/var/lib/tailwater
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    restart: unless-stopped
volumes:
  data:
