# Reads its secrets from deploy/.env; see docs/deployment.md.
name: kenshin

x-kenshin: &kenshin
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  stop_grace_period: 60s
  environment:
    DATABASE_URL: postgres://kenshin:${POSTGRES_PASSWORD:?set it in deploy/.env}@database/kenshin
    REDIS_URL: redis://broker/0
    KENSHIN_SECRET_KEY: ${KENSHIN_SECRET_KEY:?set it in deploy/.env}
    KENSHIN_STORAGE: /files
    KENSHIN_HOSTS: ${KENSHIN_HOSTS:-localhost},127.0.0.1
    KENSHIN_HTTPS: ${KENSHIN_HTTPS:-0}
    KENSHIN_MAIL_FROM: ${KENSHIN_MAIL_FROM:-}
    KENSHIN_MAIL_WORKER: "1"
    EMAIL_URL: ${EMAIL_URL:-}
    KENSHIN_BACKUP_FOLDER: ${KENSHIN_BACKUP_FOLDER:-}
    KENSHIN_BACKUP_PUBLIC_KEY: ${KENSHIN_BACKUP_PUBLIC_KEY:-}
  volumes: ["data:/data", "files:/files", "backups:/backups"]
  depends_on:
    init: {condition: service_completed_successfully}

services:
  init:
    <<: *kenshin
    command: kenshin init
    restart: "no"
    depends_on:
      database: {condition: service_healthy}
      broker: {condition: service_started}
  web:
    <<: *kenshin
    command: gunicorn config.wsgi --preload --workers=4 --threads=4 --no-control-socket --bind=0.0.0.0:8000
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]
  worker:
    <<: *kenshin
    command: celery -A config.celery worker -Q celery
  pdf-worker:
    <<: *kenshin
    command: celery -A config.celery worker -Q pdf
  mail-worker:
    <<: *kenshin
    command: celery -A config.celery worker -Q mail --concurrency=1
  scheduler:
    <<: *kenshin
    command: celery -A config.celery beat
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: kenshin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=kenshin]
      interval: 5s
      retries: 20
  broker:
    image: redis:7
    restart: unless-stopped

volumes: {data: {}, files: {}, backups: {}, database: {}}
