#define TRACEDIR "/course/traces/"
#define DEFAULT_TRACEFILES "one.rep", "two.rep"
#define AVG_LIBC_THRUPUT 1E3
#define UTIL_WEIGHT .70
#define ALIGNMENT 8
#define MAX_HEAP (12 * (1 << 20))
