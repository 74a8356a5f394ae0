heapwright_add_command_folder(USES support allocator traces checker fuzz props subjects findings)
