"""The headline model under other defensible analyses, and whether its score survives them."""
