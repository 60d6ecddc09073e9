FROM python:3.11-slim AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/varwatch \
 && /opt/varwatch/bin/pip install --no-cache-dir -c constraints.txt ".[alerts,yahoo]"

FROM python:3.11-slim
COPY --from=build /opt/varwatch /opt/varwatch
# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --user-group --home-dir /var/lib/varwatch varwatch \
 && install -d -o varwatch -g varwatch /var/lib/varwatch /srv/varwatch
ENV PATH=/opt/varwatch/bin:$PATH \
    HOME=/var/lib/varwatch \
    NUMBA_CACHE_DIR=/var/lib/varwatch/kernels \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/varwatch
HEALTHCHECK --interval=1m --timeout=30s --start-period=2m --retries=3 CMD varwatch status --check || exit 1
ENTRYPOINT ["varwatch"]
CMD ["daemon"]
