from eegstates.core.method import Method

METHOD = Method(
    "motor_imagery",
    4,
    "settings:MotorImageryParameters",
    suits=lambda study: bool(study.events),
    simulator="simulate:simulate",
)
