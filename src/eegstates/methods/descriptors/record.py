from eegstates.core.method import Method

METHOD = Method("descriptors", 3, "settings:DescriptorParameters")
