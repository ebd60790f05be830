# The application starts once its database is migrated. Build the image first, with
# `deno task image --builder docker`; put your files in ./migrations; then run
# `DATABASE_PASSWORD=secret docker compose up`.
services:
  database:
    image: postgres:18
    environment:
      POSTGRES_USER: app
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 1s
      retries: 60

  migrate:
    image: mutastructura:0.1.0
    command: [migrate, --strict]
    environment:
      DATABASE_URL: postgresql://app:${DATABASE_PASSWORD:?}@database/app
    volumes:
      - ./migrations:/migrations:ro
    read_only: true
    cap_drop: [ALL]
    depends_on:
      database: { condition: service_healthy }

  app:
    image: registry.example.com/app:1.0.0
    depends_on:
      migrate: { condition: service_completed_successfully }
