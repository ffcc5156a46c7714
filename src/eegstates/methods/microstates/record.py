from eegstates.core.method import Method

METHOD = Method(
    "microstates",
    2,
    "settings:MicrostateParameters",
    suits=lambda study: not (study.target or study.time),
)
