# PostgreSQL, the API and two workers. Set the two secrets first: see docs/guides/deployment.md.
name: tardiq

x-environment: &environment
  TARDIQ_DATABASE_URL: postgresql://tardiq@database/tardiq
  # Apart from the URL, the password needs no escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  TARDIQ_WEBHOOK_HOSTS: ${TARDIQ_WEBHOOK_HOSTS:-}

x-tardiq: &tardiq
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    database:
      condition: service_healthy

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: tardiq
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=tardiq]
      interval: 5s
      timeout: 5s
      retries: 12

  api:
    <<: *tardiq
    command: [serve]
    environment:
      <<: *environment
      TARDIQ_API_KEYS: ${TARDIQ_API_KEYS:?set TARDIQ_API_KEYS in .env}
      TARDIQ_READ_KEYS: ${TARDIQ_READ_KEYS:-}
      TARDIQ_WORKER: "false"
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *tardiq
    command: [worker]
    environment: *environment
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD, tardiq, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 30s

volumes:
  database:
