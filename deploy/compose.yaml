# `tatra serve` in a container. TATRA_SITE is a folder that user 1000 may write, with tatra.toml and the driver's files.
#
#   TATRA_SITE=/srv/tatra PREFECT_API_AUTH_STRING=operator:PASSWORD docker compose up --detach
name: tatra
services:
  tatra:
    build:
      context: ..
      dockerfile: deploy/Containerfile
    # It listens on the container's own network. The port is published on the host's loopback only.
    command: [serve, /site/tatra.toml, --set, server.host=0.0.0.0, --set, server.port=4200]
    ports: ["127.0.0.1:4200:4200"]
    environment:
      PREFECT_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?Set it to user:password}
    volumes:
      - ${TATRA_SITE:?Set it to the folder that holds tatra.toml}:/site
      - home:/var/lib/tatra # Prefect's database and the compiled model
    init: true
    shm_size: 1gb # MPI ranks exchange through it
    restart: unless-stopped
    stop_grace_period: 2m
volumes:
  home:
