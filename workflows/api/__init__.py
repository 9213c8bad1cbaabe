"""Every mode of a slab waveguide, an optical fiber or a sphere."""
