/* For a lab allocator that includes its course's config.h and comes without it. */
