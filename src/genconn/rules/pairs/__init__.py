"""Select pairs of cells: regions, the spatial index, the searches and fixed degrees."""
