"""How work is done and kept: the cache, the workers, the device and the publishing of results."""
