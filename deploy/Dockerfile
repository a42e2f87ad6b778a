# One image for every role. From the repository's root: docker build -f deploy/Dockerfile -t logsum .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY clients/logsum clients/logsum
COPY engine engine
COPY proto proto
COPY service service
COPY workers workers
RUN python -m venv /opt/logsum && /opt/logsum/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/logsum /opt/logsum
RUN useradd --uid 10001 --create-home --home-dir /var/lib/logsum logsum
# The kernels are compiled for the processor that runs them, so when a worker starts and not here.
ENV PATH=/opt/logsum/bin:$PATH LOGSUM_CACHE_DIR=/tmp/logsum-cache
USER 10001
WORKDIR /var/lib/logsum
EXPOSE 50051 8443
ENTRYPOINT ["logsum"]
CMD ["--help"]
