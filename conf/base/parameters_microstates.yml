microstates: {}
