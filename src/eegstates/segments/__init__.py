"""A recording's timeline: which state each second is in, from its marks and from its signal."""
