"""From a list to a shorter one. Nothing here is trusted: the pipeline proves what it delivers."""
