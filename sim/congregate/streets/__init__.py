"""Files and downloads to one street network; snapping; driving times."""
