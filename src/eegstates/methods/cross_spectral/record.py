from eegstates.core.method import Method

METHOD = Method("cross_spectral", 1, "settings:FullParameters", steps=())
