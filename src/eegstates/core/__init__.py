"""Private. The ground: settings, recordings, errors, the cache and the parallel map."""
