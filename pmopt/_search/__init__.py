"""From a model to its front: the pymoo Problem, the drivers and the result."""
