CFLAGS = -Wall -O2 -m32
