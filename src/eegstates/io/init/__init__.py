"""A first study file, proposed from a look at a folder."""
