"""The files that stages leave: where they lie, and how they are written and read."""
