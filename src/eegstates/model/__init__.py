"""Saving, loading and scoring any kind of model, and the input of the public estimators.

A method supplies an `evaluation.model.Saveable`. The rest is the same for all: the files, how
new recordings are read, what is noted of each, and validation on new people.
"""
