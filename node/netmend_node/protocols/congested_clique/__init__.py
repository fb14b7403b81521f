"""These protocols run on a complete graph, where all nodes keep one schedule (Foerster et al.,
§9)."""
