"""What is particular to cylinders."""
