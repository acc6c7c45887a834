"""How a system wears, is shocked and fails."""
