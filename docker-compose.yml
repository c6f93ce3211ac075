# docker compose up --build serves Morrow on this machine's loopback, and nowhere else.
# To serve other machines, set MORROW_API_KEYS and then widen the published address.

x-morrow: &morrow
  build:
    context: .
    args:
      EXTRA: ${MORROW_EXTRA:-}
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    redis:
      condition: service_healthy
  # A name with no value takes it from the shell or from .env. docs/reference/settings.md describes each.
  environment:
    # Inside its container the API must listen on every address. The published port keeps it private.
    MORROW_ALLOW_OPEN_ACCESS: "true"
    MORROW_REDIS_URL: ${MORROW_REDIS_URL:-redis://redis:6379/0}
    MORROW_REDIS_TIMEOUT_SECONDS:
    MORROW_REDIS_REPLICAS:
    MORROW_OBJECT_STORE_URL:
    MORROW_OBJECT_STORE_TIMEOUT_SECONDS:
    MORROW_OBJECT_RETENTION_SECONDS:
    MORROW_PRECOMPILE:
    MORROW_LEASE_SECONDS:
    MORROW_PARALLEL_UPLOADS:
    MORROW_BODY_IDLE_SECONDS:
    MORROW_PRETRAINED:
    MORROW_PRETRAINED_CHECKPOINT:
    MORROW_LOG_LEVEL:
    MORROW_API_KEYS:
    MORROW_ALLOWED_HOSTS: api,${MORROW_ALLOWED_HOSTS:-}
    MORROW_CORS_ORIGINS:
    MORROW_WEBHOOK_HOSTS:
    MORROW_WEBHOOK_SECRET:
    MORROW_WEBHOOK_RETRY_SECONDS:
    MORROW_MAX_BODY_BYTES:
    MORROW_MAX_UNPACKED_BYTES:
    MORROW_MAX_COLUMNS:
    MORROW_MAX_CELLS:
    MORROW_MAX_SERIES:
    MORROW_MAX_SERIES_POINTS:
    MORROW_MAX_POINTS:
    MORROW_MAX_PAIRWISE_SERIES:
    MORROW_MAX_HORIZON:
    MORROW_MAX_REPLICATES:
    MORROW_MAX_STREAM_BYTES:
    MORROW_MAX_JOB_SECONDS:
    MORROW_MAX_JOB_BYTES:
    MORROW_MAX_STORE_BYTES:
    MORROW_RESULT_TTL_SECONDS:
    MORROW_MAX_REQUESTS_PER_MINUTE:
    MORROW_MAX_QUEUED_JOBS:
    MORROW_MAX_OPEN_UPLOADS:
    MORROW_MAX_STORED_BYTES:
    AWS_ENDPOINT_URL:
    AWS_REGION:
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    AWS_SESSION_TOKEN:

services:
  api:
    <<: *morrow
    command: ["api", "--host", "0.0.0.0"]
    ports:
      - "127.0.0.1:8000:8000"
    networks: [default, store]

  worker:
    <<: *morrow
    command: ["worker"]
    # A worker has no port. The API's /readyz says whether one is alive.
    healthcheck:
      disable: true
    networks: [default, store]

  redis:
    image: redis:7.2
    restart: unless-stopped
    environment:
      MORROW_REDIS_MEMORY:
    # By default Redis may use 30% of the machine's memory, since a worker's jobs may use half.
    command:
      - sh
      - -c
      - >-
        read -r _ kilobytes _ </proc/meminfo;
        exec docker-entrypoint.sh redis-server --appendonly yes --appendfsync always --save ""
        --maxmemory "$${MORROW_REDIS_MEMORY:-$$((kilobytes * 3 / 10))kb}" --maxmemory-policy noeviction
    volumes:
      - data:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60
    # No port is published, and only Morrow's containers are on this network.
    networks: [store]

  # With `--profile objects`: an S3 server for the large pieces of datasets and results. Put these in .env:
  #   MORROW_OBJECT_STORE_URL=s3://morrow/data
  #   AWS_ENDPOINT_URL=http://objects:8333
  #   AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, which you make up
  objects:
    profiles: [objects]
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command: >-
      server -dir=/data -s3 -master.peers=none -master.telemetry=false -master.volumeSizeLimitMB=1000
      -volume.max=0
    environment:
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
    volumes:
      - objects:/data
    # Its other ports ask for no key, so it too is on the private network alone.
    networks: [store]

networks:
  store:
    internal: true

volumes:
  data:
  objects:
