"""The one way from a file to signal: read it, clean it, interpolate it, and keep the result.

`steps` holds the steps and their order, for signal from any source. `files` reads a file's
samples. `stored` keeps the prepared blocks in the cache, where `io.signals.read_signal` finds them.
"""
