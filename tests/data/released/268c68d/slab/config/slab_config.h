enum { kSmall = 64, kLarge = 256, kMaxBlocks = 20 };
