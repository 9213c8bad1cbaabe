"""The relations of fibers and spheres with shells, walls or conducting sheets."""
