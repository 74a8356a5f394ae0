heapwright_add_folder(USES support allocator traces checker runtime fuzz
                      PARTS structure repairs source spectrum ranking WORKER_PARTS explain experiments)
add_subdirectory(instrumenter)
