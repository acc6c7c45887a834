"""The maintenance models, and the contract that they keep."""
