"""Judging the features and scikit-learn models that users bring, as ours are judged."""
