"""From records to the parameters of a model."""
