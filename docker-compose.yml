# Seedloft as a data centre. docs/deployment.md says what to put in .env.

x-seedloft: &seedloft
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    SEEDLOFT_CATALOG: postgresql://seedloft@postgres/seedloft
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    SEEDLOFT_BROKER: redis://:${REDIS_PASSWORD:?choose a password of letters and digits for Redis}@redis:6379/0
    SEEDLOFT_CONFIG: /srv/seedloft/seedloft.toml
    # A proxy on the host reaches the published port from the network's gateway, not from 127.0.0.1.
    SEEDLOFT_TRUSTED_PROXIES: ${TRUSTED_PROXIES:-}
    # For archives in buckets. Seedloft takes an empty one for unset.
    AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:-}
    AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:-}
    AWS_SESSION_TOKEN: ${AWS_SESSION_TOKEN:-}
    AWS_REGION: ${AWS_REGION:-}
    AWS_ENDPOINT_URL: ${AWS_ENDPOINT_URL:-}
  volumes:
    - type: bind
      source: ${ARCHIVE:?name the folder of the archive}
      target: /archive
      read_only: true
      bind: {create_host_path: false}
    # Links to other disks lead somewhere only if those have the same path as on the host. Without DISKS, this is unused.
    - type: bind
      source: ${DISKS:-/dev/null}
      target: ${DISKS:-/mnt/no-disks}
      read_only: true
      bind: {create_host_path: false}
    - type: bind
      source: ${CONFIG:-./seedloft.toml}
      target: /srv/seedloft/seedloft.toml
      read_only: true
      bind: {create_host_path: false}
    - type: volume
      source: volumes
      target: /srv/seedloft/volumes
  # A worker makes or upgrades the catalog before it turns healthy.
  depends_on:
    worker: {condition: service_healthy}

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 5m

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    command: [postgres, -c, "max_connections=${POSTGRES_CONNECTIONS:-300}"]
    shm_size: 1gb  # parallel queries and vacuums need more than Docker's 64 MB
    environment:
      POSTGRES_USER: seedloft
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    volumes: ["catalog:/var/lib/postgresql/data"]
    healthcheck:
      <<: *health
      # Over TCP, which the server does not answer while it sets up a new database.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, seedloft]

  redis:
    image: redis:7
    restart: unless-stopped
    user: redis
    # Nothing in Redis needs to outlive it.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?choose a password for Redis}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?choose a password for Redis}
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, -e, ping]

  worker:
    <<: *seedloft
    # Not one for each core: every copy of the service would count all the host's cores.
    command: [worker, --processes, "${WORKER_PROCESSES:-4}"]
    stop_grace_period: 2m
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, seedloft, worker, --check]

  indexer:
    <<: *seedloft
    command: [index, /archive, "${BUCKET:-/archive}", --watch]
    healthcheck:
      <<: *health
      test: [CMD, seedloft, archive, list]

  scheduler:
    <<: *seedloft
    command: [scheduler]
    healthcheck:
      <<: *health
      test: [CMD, seedloft, scheduler, --check]

  api:
    <<: *seedloft
    command: [serve, --host, 0.0.0.0, --port, "8080", --workers, "${API_WORKERS:-2}"]
    ports: ["${LISTEN:-127.0.0.1:8080}:8080"]
    stop_grace_period: 1m
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health')"]

networks:
  default:
    ipam:
      # Fixed, so that its gateway, the first address, can be named in TRUSTED_PROXIES.
      config: [{subnet: "${SUBNET:-172.30.80.0/24}"}]

volumes:
  catalog:
  volumes:
