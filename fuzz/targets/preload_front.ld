/* The allocator's constructors are kept from the loader, to run in each sequence. The sanitizers'
   have a priority, and so another section. */
SECTIONS {
  .held_constructors : {
    HIDDEN(held_constructors_begin = .);
    KEEP(*allocator*preload*(.init_array))
    HIDDEN(held_constructors_end = .);
  }
} INSERT BEFORE .init_array;
