"""What is known for a chip: options, effort, the cache, and bringing it up to a request."""
