# Put POSTGRES_PASSWORD in a file called .env, then: docker compose up -d. See docs/operations.md.
name: varwatch

x-service: &service
  restart: unless-stopped
  logging:
    driver: local # rotates, unlike the default

services:
  db:
    <<: *service
    image: postgres:16
    environment:
      POSTGRES_USER: varwatch
      POSTGRES_DB: varwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    volumes:
      - database:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # Over TCP, since the server that sets up a new volume answers on the socket and then stops.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "varwatch", "-d", "varwatch"]
      interval: 5s
      timeout: 5s
      retries: 12

  daemon:
    <<: *service
    build: .
    init: true
    depends_on:
      db:
        condition: service_healthy
    environment:
      VARWATCH_CONFIG: /etc/varwatch/varwatch.toml
      VARWATCH_DATABASE_URL: postgresql://varwatch@db/varwatch
      # Outside the URL, so that no character of it needs escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      VARWATCH_ALERTS__URLS: ${VARWATCH_ALERTS__URLS:-}
      VARWATCH_OUT: /srv/varwatch/reports
    volumes:
      - ./deploy/settings:/etc/varwatch:ro
      - ./inbox:/inbox:ro
      - reports:/srv/varwatch
      - state:/var/lib/varwatch
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  web:
    <<: *service
    image: nginx:1.28-alpine
    depends_on:
      - daemon
    ports:
      - "127.0.0.1:${REPORT_PORT:-8080}:8080"
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - reports:/srv/varwatch:ro

volumes:
  database:
  reports:
  state:
