"""Files and downloads to one street network; its stops; snapping; walk sets."""
