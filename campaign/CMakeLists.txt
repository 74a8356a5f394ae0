heapwright_add_command_folder(USES support allocator traces checker runtime fuzz props diagnosis subjects
                              findings PARTS . selftest)
