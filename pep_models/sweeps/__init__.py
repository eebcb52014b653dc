"""Many cells at once: their order, the cache and the workers."""
