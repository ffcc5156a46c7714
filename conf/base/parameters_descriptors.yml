descriptors: {}
