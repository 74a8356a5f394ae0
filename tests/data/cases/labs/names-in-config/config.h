#define SPACE_SHARE .60
#define UTIL_WEIGHT SPACE_SHARE
#define ALIGNMENT (2 * sizeof(size_t))
#define MAX_HEAP (20 * (1 << 20))
static const char* const trace_names[] = {"large.rep"};
const char* const* const all_traces = trace_names;
