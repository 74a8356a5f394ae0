# The image of OSS-Fuzz, by the name that its documentation gives.
ARG BASE_BUILDER
FROM ${BASE_BUILDER}
RUN apt-get update && apt-get install -y libfmt-dev zip
COPY . $SRC/heapwright
WORKDIR $SRC/heapwright
RUN printf '#!/bin/sh\nexec .clusterfuzzlite/build.sh\n' >$SRC/build.sh
