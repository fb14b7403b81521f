# One image for the coordinator and the nodes.
ARG BASE=python:3.11-slim
FROM $BASE
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore PYTHONUNBUFFERED=1
# Empty, this lifts the pins. A newer pip pins the back end that builds netmend by the second variable.
ARG PIP_CONSTRAINT=/src/constraints.txt
ARG PIP_BUILD_CONSTRAINT=$PIP_CONSTRAINT

# The dependencies come first, so that a change to the code does not fetch them again. The package
# setproctitle only names the nodes in `ps`, so a base image that cannot get it does without.
WORKDIR /src
COPY pyproject.toml constraints.txt ./
RUN python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > requirements.txt \
 && sed -i /^setproctitle/d requirements.txt \
 && pip install -r requirements.txt \
 && (pip install --only-binary :all: setproctitle || true) \
 && useradd --create-home --uid 10001 netmend \
 && install -d -o netmend -g netmend /data

# The file .dockerignore lists what this copies.
COPY . .
RUN pip install --no-deps .

USER netmend
WORKDIR /data
CMD ["netmend", "--help"]
