# Built from the project's root: docker build -f deploy/Dockerfile -t kenshin .
FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-morisawa-bizud-gothic \
    && rm -rf /var/lib/apt/lists/*

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.txt /source \
    && useradd --system --create-home kenshin \
    && install -d -o kenshin -m 700 /data /files /backups

USER kenshin
WORKDIR /data
ENV KENSHIN_HOME=/data
EXPOSE 8000
CMD ["sh", "-c", "kenshin init && exec kenshin serve --bind 0.0.0.0:8000"]
