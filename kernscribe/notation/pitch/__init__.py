"""Key estimation and pitch spelling."""
