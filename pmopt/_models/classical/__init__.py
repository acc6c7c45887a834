"""What age replacement and minimal repair share. It works on one unit, or on many at once."""
