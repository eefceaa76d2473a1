"""The maintenance policies: one model each, with its checks, its result and its search."""
