# SDASTAR_API_KEYS=... docker compose up --build --scale worker=4
x-sdastar: &sdastar
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *sdastar
    command: [sdastar, serve, --workers, "0"]
    ports: ["8000:8000"]
    environment:
      SDASTAR_REDIS_URL: redis://redis:6379
      SDASTAR_API_KEYS: ${SDASTAR_API_KEYS:?Set SDASTAR_API_KEYS to a long random key}
      SDASTAR_WEBHOOK_HOSTS: ${SDASTAR_WEBHOOK_HOSTS:-}
      SDASTAR_WEBHOOK_SECRET: ${SDASTAR_WEBHOOK_SECRET:-}

  worker:
    <<: *sdastar
    command: [sdastar, worker]
    environment:
      SDASTAR_REDIS_URL: redis://redis:6379
    deploy:
      replicas: 2
    healthcheck:
      disable: true # a worker has no port; the API's /readyz counts the live ones

  redis:
    image: valkey/valkey:9-alpine
    command:
      [valkey-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction, --save, ""]
    restart: unless-stopped
    volumes: [jobs:/data]
    healthcheck:
      test: [CMD, valkey-cli, ping]
      interval: 5s

volumes:
  jobs:
