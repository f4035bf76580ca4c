"""Results for other tools, one file per format. They read results only."""
