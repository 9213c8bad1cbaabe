"""What is solved: layers, interfaces, boundaries, their parameters, and the problem."""
