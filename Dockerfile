FROM python:3.11.13-slim-bookworm

# PRIORPATH_ORIGIN lists the names that visitors type, as HOST or HOST:PORT, separated by commas.
ENV PRIORPATH_ADDRESS=0.0.0.0 \
    PRIORPATH_PORT=5006 \
    PRIORPATH_ORIGIN=localhost:5006 \
    PRIORPATH_PROCESSES=1 \
    PYTHONUNBUFFERED=1

WORKDIR /src
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY api api
COPY app app
COPY solver solver
COPY data data
RUN pip install --no-cache-dir --constraint requirements.lock ".[cluster,formats]"
# hadolint ignore=DL3059
RUN useradd --create-home --uid 10001 priorpath

USER 10001
WORKDIR /home/priorpath
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-m", "priorpath.app.health"]
CMD ["priorpath", "serve"]
