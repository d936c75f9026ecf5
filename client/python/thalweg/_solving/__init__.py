"""From the arguments of `minimize` to its iterates and its result."""
