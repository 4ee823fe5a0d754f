# One image for every service and command. From the repository's root:
#   docker build --file deploy/Dockerfile --tag wattfall:0.2.0 .

# Any Debian base will do in which `python` is 3.11 or later, with `venv`.
ARG BASE=python:3.11-slim-bookworm

FROM $BASE AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY shared shared
COPY services services
RUN python -m venv /opt/wattfall \
    && /opt/wattfall/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM $BASE
# A volume that is mounted on /var/lib/wattfall takes that folder's owner.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp --shell /usr/sbin/nologin wattfall \
    && install --directory --owner=10001 --group=10001 /var/lib/wattfall
COPY --from=build /opt/wattfall /opt/wattfall
ENV PATH=/opt/wattfall/bin:$PATH PYTHONUNBUFFERED=1
# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["wattfall"]
CMD ["--help"]
