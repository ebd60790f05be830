name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  checks:
    name: Format, lint, types, executable, tests on MariaDB
    runs-on: ubuntu-latest
    container: node:22-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  newest-servers:
    name: Tests on MySQL 8.4 and the newest PostgreSQL
    runs-on: ubuntu-latest
    timeout-minutes: 30
    services:
      postgresql:
        image: postgres:latest
        env:
          POSTGRES_HOST_AUTH_METHOD: trust
        ports: ["5432:5432"]
        options: --health-cmd "pg_isready -h 127.0.0.1" --health-interval 2s --health-retries 60
      mysql:
        image: mysql:8.4
        env:
          MYSQL_ALLOW_EMPTY_PASSWORD: "yes"
        ports: ["3306:3306"]
        options: --health-cmd "mysqladmin ping -h 127.0.0.1" --health-interval 2s --health-retries 60
    env:
      MUTASTRUCTURA_TEST_POSTGRESQL: postgresql://postgres@127.0.0.1:5432/postgres
      MUTASTRUCTURA_TEST_MYSQL: mysql://root@127.0.0.1:3306/mysql
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task test
