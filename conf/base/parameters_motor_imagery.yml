motor_imagery: {}
