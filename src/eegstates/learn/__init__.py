"""The parts of models that several methods fit: folds, scaling and regularised regressions."""
