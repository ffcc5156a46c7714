"""The measures of resting EEG that clinicians know, each from one visit's recordings alone."""
