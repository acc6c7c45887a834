"""What a model is: its decisions, cycles, evaluations and optional abilities."""
