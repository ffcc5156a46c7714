"""Private. Kedro pipelines: thin nodes that join the science to the catalog."""
