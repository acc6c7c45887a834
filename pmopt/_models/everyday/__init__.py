"""What the everyday policies share, and the sums behind the harder ones."""
