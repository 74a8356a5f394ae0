# The image with no tag is of Ubuntu 20.04, whose {fmt} is too old.
FROM gcr.io/oss-fuzz-base/base-builder:ubuntu-24-04
RUN apt-get update && apt-get install -y libfmt-dev zip
COPY . $SRC/heapwright
WORKDIR $SRC/heapwright
RUN printf '#!/bin/sh\nexec .clusterfuzzlite/build.sh\n' >$SRC/build.sh
