"""Private. What every layer stands on: settings, recordings, errors, the cache and the parallel map."""
