"""Private. Selectors, classifiers and embeddings."""
