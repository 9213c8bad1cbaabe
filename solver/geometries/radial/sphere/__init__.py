"""What is particular to spheres."""
