"""The command, and the Kedro project behind it: configuration, session, hooks and datasets."""
