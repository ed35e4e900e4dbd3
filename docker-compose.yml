# SDASTAR_API_KEYS=... docker compose up --build --scale worker=4
x-sdastar: &sdastar
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    redis:
      condition: service_healthy

# A variable without a value is passed on from the shell or from .env, if it is set there.
x-worker-settings: &worker-settings
  SDASTAR_REDIS_URL: redis://redis:6379
  SDASTAR_THREADS:
  SDASTAR_MEMORY_LIMIT:

services:
  api:
    <<: *sdastar
    command: [sdastar, serve, --workers, "0"]
    ports: ["8000:8000"]
    environment:
      <<: *worker-settings
      SDASTAR_API_KEYS: ${SDASTAR_API_KEYS:?Set SDASTAR_API_KEYS to a long random key}
      SDASTAR_READ_KEYS:
      SDASTAR_REPORT_KEYS:
      SDASTAR_WEBHOOK_HOSTS:
      SDASTAR_WEBHOOK_SECRET:
      SDASTAR_RETENTION_DAYS:
      SDASTAR_REPLAN_DELAY_SECONDS:
      SDASTAR_MAX_BODY_SIZE:
      SDASTAR_MAX_QUEUED:
      SDASTAR_MAX_STORE_SIZE:
      SDASTAR_MAX_WAITING:
      SDASTAR_MAX_STALL_SECONDS:
      SDASTAR_MAX_ORDERS:
      SDASTAR_MAX_OPERATIONS:
      SDASTAR_MAX_CREWED_OPERATIONS:
      SDASTAR_MAX_LOTS:
      SDASTAR_MAX_MACHINES:
      SDASTAR_MAX_PRODUCTS:
      SDASTAR_MAX_CHANGEOVERS:
      SDASTAR_MAX_VALUES:
      SDASTAR_MAX_QUANTITY:
      SDASTAR_MAX_CALENDAR_DAYS:
      SDASTAR_MAX_NESTING:
      SDASTAR_MAX_UNPACKED_BYTES:
      SDASTAR_MAX_ROWS:
      SDASTAR_MAX_CELLS:
      SDASTAR_MAX_CALL_SECONDS:
      SDASTAR_MAX_CALL_MEMORY:

  worker:
    <<: *sdastar
    command: [sdastar, worker]
    environment: *worker-settings
    deploy:
      replicas: 2
    healthcheck:
      disable: true # a worker has no port; the API's /readyz counts the live ones

  # Not Valkey's own image, which cannot start on a log that a power cut has padded with zeros.
  redis:
    <<: *sdastar
    depends_on: {}
    command: [sdastar, redis, --host, 0.0.0.0]
    user: "999:0" # the owner of a volume that Valkey's image wrote, in the group of a new one
    volumes: [jobs:/data]
    healthcheck:
      test: [CMD, python, -c, "import redis; redis.Redis(unix_socket_path='valkey.sock').ping()"]
      interval: 5s

volumes:
  jobs:
