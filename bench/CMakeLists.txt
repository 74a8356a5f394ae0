heapwright_add_command_folder(USES support allocator traces checker runtime fuzz subjects findings
                              PARTS . replay advice WORKER_PARTS timing profile)
